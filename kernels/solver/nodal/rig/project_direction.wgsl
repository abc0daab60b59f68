// Takes the bones' share out of the preconditioned residual. The residual does no work on that share, so the sum of
// `cg_update` still holds.

#import solver/nodal/records
#import solver/nodal/rig/share

@bind var<storage> state: NodalState;
@records free_preconditioned: vec3f;
@records(write) preconditioned: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let is_due = state.last_cg.done == 0u && state.cg.alpha != 0.0;
    let run = item_run(group, index, select(0u, VERTICES, is_due));
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        set_preconditioned(vertex, free_preconditioned(vertex) - rig_share(vertex));
    }
}
