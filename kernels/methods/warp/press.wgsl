// Takes in the last solve, and proposes a proximal gradient step on each vertex's force of contact and springs.

#import methods/warp/depth
#import methods/warp/forces

@bind var<storage> state: WarpState;
@bind var<storage> linear: array<vec4f>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> right: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y * (1u - state.idle); v += LANES) {
        let vertex = vertices(v);
        let solved = nodes[v].solved + state.share * solution[v].xyz;
        let force = nodes[v].force + state.share * nodes[v].change;
        let turn = turn_matrix(nodes[v].turn);
        let last = nodes[v].warped;
        let step = turn * (solved - linear[v].xyz);

        var motion = -force / state.stiffness;
        var weight = state.stiffness;
        let range = pulls_on(v);
        for (var i = range.x; i < range.y; i++) {
            weight += pulls[i].stiffness;
            motion += pulls[i].stiffness / weight * (pulls[i].goal - last - step - motion);
        }
        for (var i = 0u; i < parts_near(vertex); i++) {
            let found = depth_in(parts[i], vertex.arm + last + step);
            let depth = max(found.w - dot(found.xyz, motion), 0.0);
            let path = step + motion - carry(parts[i], vertex.arm + last);
            let slip = path - dot(path, found.xyz) * found.xyz;
            motion += depth * found.xyz - slip * min(parts[i].friction * depth / max(length(slip), 1e-15), 1.0);
        }
        nodes[v].solved = solved;
        nodes[v].force = force;
        nodes[v].change = state.stiffness * motion;
        right[v] = vec4f(state.stiffness * motion * turn, 0.0);
    }
}
