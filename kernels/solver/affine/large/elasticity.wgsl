// The elastic forces at the probe over the grid, and on request the stiffness.

#import solver/affine/large/grid
#import solver/affine/stiffness

@records(write) partial_stiffness: mat4x4f;

var<private> workgroup_index: u32;

fn store_stiffness(row: u32, column: u32, tile: mat4x4f) {
    set_partial_stiffness(workgroup_index * LOWER_TILES + lower_index(row, column), tile);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let request = state.progress.errand.request;
    if request == NOTHING {
        return;
    }
    workgroup_index = group.x;
    let step = take_range(group.x, index);
    store_forces(group.x, store_stresses(step));
    if request != FORCES {
        storageBarrier();
        assemble_stiffness(select(1u, sample_stride(state.progress.points), request == SAMPLED_STIFFNESS));
    }
}
