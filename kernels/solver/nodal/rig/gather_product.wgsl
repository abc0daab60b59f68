// Gathers the product of `cg_product`.

#import solver/nodal/records
#import solver/nodal/rig/gather

@bind var<storage> state: NodalState;
@records free_multiplied: Multiplied;

fn gathered(vertex: u32) -> vec3f {
    return free_multiplied(vertex).product;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    gather(group.x, state.last_cg.done == 0u);
}
