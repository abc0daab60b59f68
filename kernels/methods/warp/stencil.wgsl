// The rotation vector at a vertex: half the curl of the least-squares gradient of the linear displacement.

#import methods/warp/vertex

// A copy of `linear`, which `advance` writes.
@table linear_table;

fn linear_at(v: u32) -> vec3f {
    return linear_table(v).xyz;
}

fn rotation_vector(v: u32, vertex: Vertex) -> vec3f {
    let own = linear_at(v);
    var sum = vec3f(0.0);
    for (var i = vertex.starts.x; i < vertex.starts.y; i++) {
        let entry = link(i);
        sum += cross(entry.xyz, linear_at(u32(entry.w)) - own);
    }
    return sum;
}
