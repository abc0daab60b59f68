// Stores each cell's projected tangent at the trial that was taken.

#import solver/nodal/deformation
#import solver/nodal/turns

@records(write) tangents: PackedTangent;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = cell_run(group.x, renews_stiffness());
    let share = state.search.share;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let d = deformed(cell, share);
        let t = projected(tangent(d.material, d.g, d.viscosity), d.material.weight);
        let shape = transpose(t.v) * d.shape;
        let diagonal = diagonal_of(t.scaling);
        let off = off_diagonal_of(t.scaling);
        set_tangents(cell, PackedTangent(shape[0], diagonal.x, shape[1], diagonal.y, shape[2], diagonal.z, t.u[0], off.x, t.u[1], off.y, t.twist, off.z, t.flip));
    }
}
