// Stores each cell's projected tangent at the trial that was taken, and its diagonal blocks for the preconditioner.

#import solver/nodal/deformation
#import solver/nodal/scatter

// Seven entries a cell, which `tangents` reads.
@table(write) tangents;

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
        let i = 7u * cell;
        set_tangents(i, vec4f(shape[0], diagonal.x));
        set_tangents(i + 1u, vec4f(shape[1], diagonal.y));
        set_tangents(i + 2u, vec4f(shape[2], diagonal.z));
        set_tangents(i + 3u, vec4f(t.u[0], off.x));
        set_tangents(i + 4u, vec4f(t.u[1], off.y));
        set_tangents(i + 5u, vec4f(t.twist, off.z));
        set_tangents(i + 6u, vec4f(t.flip, 0.0));

        let slots = slots_of(cell);
        store_block(slots.x, vertex_block(t, shape[0] + shape[1] + shape[2]));
        store_block(slots.y, vertex_block(t, shape[0]));
        store_block(slots.z, vertex_block(t, shape[1]));
        if DIMENSION == 3u {
            store_block(slots.w, vertex_block(t, shape[2]));
        }
    }
}
