// Draws a character: the artist's skinned surface, plus the secondary motion of each vertex's cell. One invocation per
// vertex.

#import simulation/target
#import solver/rig/skinning

// See `surface`.
@table surface_rest;
@records surface_corners: vec4u;

fn secondary(vertex: u32) -> vec3f {
    return displacements[vertex].xyz - skinned(vertex).displacement;
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= DRAWN {
        return;
    }
    let v = surface_corners(id.x);
    let u = mat4x3f(secondary(v.x), secondary(v.y), secondary(v.z), secondary(v.w));
    let posed = skinned(VERTICES + id.x);
    let i = 6u * id.x;
    var f = IDENTITY + posed.turn;
    f += outer(u[1] - u[0], surface_rest(i + 3u).xyz);
    f += outer(u[2] - u[0], surface_rest(i + 4u).xyz);
    f += outer(u[3] - u[0], surface_rest(i + 5u).xyz);
    let position = surface_rest(i).xyz + posed.displacement + u * surface_rest(i + 2u);
    let normal = surface_rest(i + 1u).xyz;
    store_vertex(id.x, position, unit_or(cofactor(f) * normal, normal));
}
