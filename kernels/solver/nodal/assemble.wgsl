// Sums the two blocks of the stiffness that belong to each edge, over the cells around it.

#import solver/nodal/tangents
#import solver/nodal/turns

struct MeshEdge {
    vertices: vec2u,
    // Its blocks in `couplings`: in the row of its first vertex, and in that of its second.
    slots: vec2u,
    // Its entries of `edge_cells`.
    first: u32,
    end: u32,
}

// A cell around an edge, and its nodes at the edge's two vertices. Any two nodes of a quadratic cell make an edge.
struct EdgeCell {
    nodes: vec2u,
    cell: u32,
}

@bind var<storage> state: NodalState;
@records mesh_edges: MeshEdge;
@records edge_cells: EdgeCell;
@records(write) couplings: Coupling;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let first = group.x * LANES * ITEMS;
    let end = select(0u, min(first + LANES * ITEMS, EDGES), renews_stiffness());
    for (var i = first + index; i < end; i += LANES) {
        let edge = mesh_edges(i);
        var block = mat3x3f();
        for (var entry = edge.first; entry < edge.end; entry++) {
            let around = edge_cells(entry);
            let stored = stored_tangent(around.cell);
            let row_gradient = node_gradient(stored, around.cell, around.nodes.x);
            let column_gradient = node_gradient(stored, around.cell, around.nodes.y);
            block += coupling_block(stored.tangent, row_gradient, column_gradient);
        }
        let mirrored = transpose(block);
        set_couplings(edge.slots.x, Coupling(block[0], edge.vertices.y, block[1], block[2]));
        set_couplings(edge.slots.y, Coupling(mirrored[0], edge.vertices.x, mirrored[1], mirrored[2]));
    }
}
