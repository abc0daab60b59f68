// Multiplies the preconditioned residual z by each cell's stiffness, with no matrix, and sums zᵀ K z.

#import solver/nodal/cells
#import solver/nodal/corners

@bind var tangents: Table;
@bind var<storage> state: NodalState;
@bind var<storage> preconditioned: array<vec4f>;
@bind var<storage, read_write> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = own_cells(group.x, state.cg.done == 0u);
    var curvature = 0.0;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let i = 7u * cell;
        let a = textureLoad(tangents, at(i));
        let b = textureLoad(tangents, at(i + 1u));
        let c = textureLoad(tangents, at(i + 2u));
        let u0 = textureLoad(tangents, at(i + 3u));
        let u1 = textureLoad(tangents, at(i + 4u));
        let twist = textureLoad(tangents, at(i + 5u));
        let u = mat3x3f(u0.xyz, u1.xyz, cross(u0.xyz, u1.xyz));
        let scaling = symmetric(vec3f(a.w, b.w, c.w), vec3f(u0.w, u1.w, twist.w));
        let t = Tangent(u, IDENTITY, scaling, twist.xyz, textureLoad(tangents, at(i + 6u)).xyz);
        let shape = mat3x3f(a.xyz, b.xyz, c.xyz);

        let v = textureLoad(cell_indices, at(2u * cell));
        let z = edges(preconditioned[v.x].xyz, preconditioned[v.y].xyz, preconditioned[v.z].xyz, preconditioned[v.w].xyz);
        let strain = transpose(u) * z * transpose(shape);
        let stress = apply_in_frame(t, strain);
        curvature += double_dot(strain, stress);
        store_forces(textureLoad(cell_indices, at(2u * cell + 1u)), u * stress * shape);
    }
    let sum = sum_lanes(vec4f(curvature)).x;
    if lane == 0u {
        cell_sums[group.x] = sum;
    }
}
