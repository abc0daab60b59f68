// Deforms an embedded surface: each vertex by the barycentric weights of its cell, and its normal by that cell's cof F.
// One invocation per vertex.

#import simulation/target

// For each vertex: its rest position, its rest normal, its weights, and the gradients of three shape functions.
@table surface_rest;
// For each vertex, the corners of its cell.
@records surface_corners: vec4u;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= DRAWN {
        return;
    }
    let v = surface_corners(id.x);
    let u = mat4x3f(displacements[v.x].xyz, displacements[v.y].xyz, displacements[v.z].xyz, displacements[v.w].xyz);
    let i = 6u * id.x;
    var f = IDENTITY;
    f += outer(u[1] - u[0], surface_rest(i + 3u).xyz);
    f += outer(u[2] - u[0], surface_rest(i + 4u).xyz);
    f += outer(u[3] - u[0], surface_rest(i + 5u).xyz);
    let position = surface_rest(i).xyz + u * surface_rest(i + 2u);
    let normal = surface_rest(i + 1u).xyz;
    store_vertex(id.x, position, unit_or(cofactor(f) * normal, normal));
}
