// The rotation vector at a vertex: half the curl of the least-squares gradient of the linear displacement.

#import methods/warp/vertex

@bind var<storage> linear: array<vec4f>;

fn rotation_vector(v: u32, vertex: Vertex) -> vec3f {
    let own = linear[v].xyz;
    var sum = vec3f(0.0);
    for (var i = vertex.starts.x; i < vertex.starts.y; i++) {
        let entry = link(i);
        sum += cross(entry.xyz, linear[u32(entry.w)].xyz - own);
    }
    return sum;
}
