// Deforms an embedded surface: each vertex by the barycentric weights of its cell, and its normal by that cell's cof F.
// One invocation per vertex.

#import simulation/target

// For each vertex: its rest position, its rest normal, its weights, and the gradients of three shape functions.
@bind var surface_rest: Table;
// For each vertex, the corners of its cell.
@bind var surface_corners: IndexTable;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= DRAWN {
        return;
    }
    let v = textureLoad(surface_corners, at(id.x));
    let u = mat4x3f(displacements[v.x].xyz, displacements[v.y].xyz, displacements[v.z].xyz, displacements[v.w].xyz);
    let i = 6u * id.x;
    var f = IDENTITY;
    f += outer(u[1] - u[0], textureLoad(surface_rest, at(i + 3u)).xyz);
    f += outer(u[2] - u[0], textureLoad(surface_rest, at(i + 4u)).xyz);
    f += outer(u[3] - u[0], textureLoad(surface_rest, at(i + 5u)).xyz);
    let position = textureLoad(surface_rest, at(i)).xyz + u * textureLoad(surface_rest, at(i + 2u));
    let normal = textureLoad(surface_rest, at(i + 1u)).xyz;
    store_vertex(id.x, position, unit_or(cofactor(f) * normal, normal));
}
