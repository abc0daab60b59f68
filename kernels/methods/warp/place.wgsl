// Carries each vertex into the world with its domain. What is shown is also clear of the colliders.

#import methods/warp/depth

@bind var<storage> domains: array<Domain>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        let vertex = vertices(v);
        let rotation = domains[vertex.domain].rotation;
        let local = nodes[v].local;
        let own = select(local[0], solution[v].xyz, JOINED);
        let moved = carried(domains[vertex.domain].shift, rotation, vertex.arm - domains[vertex.domain].origin, own);
        let warped = moved * f32(vertex.is_free);
        nodes[v].history = advanced(nodes[v].history, warped - nodes[v].warped);
        nodes[v].warped = warped;
        nodes[v].turn = select(NO_TURN, compose(rotation, turn_by(local[1])), bool(vertex.is_free));
        var clearing = vec3f(0.0);
        for (var i = 0u; i < parts_near(vertex); i++) {
            let found = depth_in(parts[i], vertex.arm + warped);
            clearing += max(found.w - dot(found.xyz, clearing), 0.0) * found.xyz;
        }
        displacements[v] = vec4f(warped + clearing, 0.0);
    }
}
