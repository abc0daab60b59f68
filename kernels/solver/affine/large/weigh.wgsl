// The mass matrix and the amplitudes of a new basis, over the grid.

#import solver/affine/large/partials
#import solver/affine/weights

@bind var<storage> state: AffineState;
@records(write) partial_masses: mat4x4f;
@table(write) partial_amplitudes;

var<private> workgroup_index: u32;

fn store_mass(row: u32, column: u32, tile: mat4x4f) {
    set_partial_masses(workgroup_index * LOWER_TILES + lower_index(row, column), tile);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    if state.progress.order == NO_SOLVE {
        return;
    }
    lane = index;
    workgroup_index = group.x;
    assemble_masses(range_of(group.x, POINT_MASSES));
    let amplitudes = largest_motions(range_of(group.x, counts.touchable));
    if lane < QUADS {
        set_partial_amplitudes(group.x * QUADS + lane, amplitudes);
    }
}
