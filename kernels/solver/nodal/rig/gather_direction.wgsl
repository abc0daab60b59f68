// Gathers the preconditioned residual of `cg_update`.

#import solver/nodal/records
#import solver/nodal/rig/gather

@bind var<storage> state: NodalState;
@records free_preconditioned: vec3f;

fn gathered(vertex: u32) -> vec3f {
    return rig_holds(vertex) * free_preconditioned(vertex);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    gather(group.x, state.last_cg.done == 0u && state.cg.alpha != 0.0);
}
