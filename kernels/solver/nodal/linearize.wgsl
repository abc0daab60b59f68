// Stores each cell's projected tangent at the trial that was taken, and its diagonal blocks for the preconditioner.

#import solver/nodal/deformation
#import solver/nodal/scatter

@records(write) tangents: PackedTangent;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = own_cells(group.x, state.search.phase == SOLVE);
    let share = state.search.share;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let d = deformed(cell, share);
        let t = projected(tangent(d.material, d.g, d.viscosity), d.material.weight);
        let shape = transpose(t.v) * d.shape;
        let diagonal = diagonal_of(t.scaling);
        let off = off_diagonal_of(t.scaling);
        set_tangents(cell, PackedTangent(shape[0], diagonal.x, shape[1], diagonal.y, shape[2], diagonal.z, t.u[0], off.x, t.u[1], off.y, t.twist, off.z, t.flip));

        let slots = d.slots;
        store_block(slots.x, vertex_block(t, shape[0] + shape[1] + shape[2]));
        store_block(slots.y, vertex_block(t, shape[0]));
        store_block(slots.z, vertex_block(t, shape[1]));
        if DIMENSION == 3u {
            store_block(slots.w, vertex_block(t, shape[2]));
        }
    }
}
