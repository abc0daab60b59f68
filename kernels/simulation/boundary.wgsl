// Writes the vertices of a boundary, with normals that weigh each triangle by its area and its angle there.
// One invocation per `ITEMS` vertices.

#import simulation/target

// For each vertex: its rest position with the mesh's vertex, and the range of its fan. A fan has two entries for each
// triangle: the edges at rest to its other corners, each with the mesh's vertex.
@table boundary;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    for (var v = group.x * LANES * ITEMS + lane; v < min((group.x + 1u) * LANES * ITEMS, DRAWN); v += LANES) {
        let rest = boundary(2u * v);
        let fan = vec4u(boundary(2u * v + 1u));
        let u = displacements[u32(rest.w)].xyz;
        var sum = vec3f(0.0);
        for (var i = fan.x; i < fan.y; i++) {
            let a = boundary(2u * i);
            let b = boundary(2u * i + 1u);
            let first = a.xyz + (displacements[u32(a.w)].xyz - u);
            let second = b.xyz + (displacements[u32(b.w)].xyz - u);
            let cosine = dot(unit_or(first, vec3f(0.0)), unit_or(second, vec3f(0.0)));
            sum += acos(clamp(cosine, -1.0, 1.0)) * cross(first, second);
        }
        store_vertex(v, rest.xyz + u, unit_or(sum, vec3f(0.0, 0.0, 1.0)));
    }
}
