// What each workgroup of the grid begins and ends with.

#import solver/affine/large/partials
#import solver/affine/points

@bind var<storage> state: AffineState;
@records(write) partial_forces: PartialForce;

// Returns this lane's part of the probe.
fn take_range(group: u32, index: u32) -> vec4f {
    lane = index;
    point_range = range_of(group, state.progress.points);
    var probe = vec4f(0.0);
    if lane < QUADS {
        coordinates.position = state.groups[lane].coordinates.position;
        coordinates.still = state.groups[lane].coordinates.still;
        probe = state.groups[lane].memory.probe;
    }
    return probe;
}

// Hands over the force of the stored stresses, and the least of the lanes' volumes.
fn store_forces(group: u32, volume: f32) {
    storageBarrier();
    let force = sum_slices(pull_stresses());
    let least_volume = reduce(vec4f(volume), vec4(true)).x;
    if lane < QUADS {
        set_partial_forces(group * QUADS + lane, PartialForce(force, least_volume));
    }
}
