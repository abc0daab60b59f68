// Multiplies the preconditioned residual z by each cell's stiffness, with no matrix, and sums zᵀ K z.

#import solver/nodal/preconditioned
#import solver/nodal/scatter
#import solver/nodal/tangents

@bind var<storage> state: NodalState;
@bind var<storage, read_write> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = own_cells(group.x, state.cg.done == 0u);
    var curvature = 0.0;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let own = cell_corners(cell);
        let z = preconditioned_edges(own.vertices);
        let forces = edge_forces(stored_tangent(cell), z);
        curvature += double_dot(z, forces);
        store_forces(own.slots, forces);
    }
    let sum = sum_lanes(vec4f(curvature)).x;
    if lane == 0u {
        cell_sums[group.x] = sum;
    }
}
