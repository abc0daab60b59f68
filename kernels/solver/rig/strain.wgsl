// Finds the part of each cell's displacement gradient that is the artist's shape, and so has no stress:
// ∇u_rig − (R − I), where R is the rotation of its bones.

#import lib/items
#import physics/svd

// One of the cells at which the solver evaluates the material.
struct RigCell {
    corners: vec4u,
    // The shape gradients of all corners but the first.
    gradients: mat3x3f,
}

@records rig_cells: RigCell;
// See `pose`.
@records rig_displacements: vec3f;
@records rig_turns: mat3x3f;
@records(write) posed_strains: mat3x3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, CELLS);
    for (var point = run.x; point < run.y; point += LANES) {
        let cell = rig_cells(point);
        let v = cell.corners;
        let first = rig_displacements(v.x);
        let edges = mat3x3f(rig_displacements(v.y) - first, rig_displacements(v.z) - first, rig_displacements(v.w) - first);
        let mean_turn = svd((rig_turns(v.x) + rig_turns(v.y) + rig_turns(v.z) + rig_turns(v.w)) * 0.25);
        let rotation = mean_turn.u * transpose(mean_turn.v);
        set_posed_strains(point, edges * transpose(cell.gradients) + IDENTITY - rotation);
    }
}
