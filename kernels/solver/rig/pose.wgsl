// Skins each vertex of a character's mesh, for the end of the step.

#import lib/items
#import solver/rig/skinning

@records(write) rig_displacements: vec3f;
@records(write) rig_still_steps: vec3f;
@records(write) rig_turns: mat3x3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, VERTICES);
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        let posed = skinned(vertex);
        set_rig_displacements(vertex, posed.displacement);
        set_rig_still_steps(vertex, posed.still_step);
        set_rig_turns(vertex, posed.turn);
    }
}
