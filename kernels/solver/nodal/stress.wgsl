// The elastic and viscous forces of each cell on its corners, at a trial.

#import solver/nodal/deformation
#import solver/nodal/scatter

// The least volume in each workgroup.
@bind var<storage, read_write> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = own_cells(group.x, state.search.phase == TRY);
    let share = state.search.share;
    var volume = 1.0;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let d = deformed(cell, share);
        var stress = elastic_stress(d.material, d.g);
        if DAMPED {
            stress += viscous_stress(d.material, d.g, d.unmoved, d.viscosity);
        }
        store_forces(d.slots, stress * d.shape * d.material.weight);
        volume = min(volume, volume_left(d.material, d.g));
    }
    let least = reduce(vec4f(volume), vec4(true)).x;
    if lane == 0u {
        cell_sums[group.x] = least;
    }
}
