// Takes in the last solve, and proposes a proximal gradient step on each vertex's force of contact and springs.

#import methods/warp/depth
#import methods/warp/forces
#import methods/warp/grazes
#import methods/warp/heading

@bind var<storage, read_write> right: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y * (1u - state.idle); v += LANES) {
        let vertex = vertices(v);
        let heading = heading_of(v);
        let last = nodes[v].warped;
        let step = heading.step;

        var motion = -heading.force / state.stiffness;
        var weight = state.stiffness;
        let range = pulls_on(v);
        for (var i = range.x; i < range.y; i++) {
            weight += pulls[i].stiffness;
            motion += pulls[i].stiffness / weight * (pulls[i].goal - last - step - motion);
        }
        if FEATURES {
            motion += grazed(vertex);
        }
        for (var i = 0u; i < parts_near(vertex); i++) {
            let found = depth_in(parts[i], vertex.arm + last + step);
            let depth = max(found.w - dot(found.xyz, motion), 0.0);
            let path = step + motion - carry(parts[i], vertex.arm + last);
            motion += push_out(found.xyz, depth, path, parts[i].friction);
        }
        nodes[v].solved = heading.solved;
        nodes[v].force = heading.force;
        nodes[v].change = state.stiffness * motion;
        right[v] = vec4f(state.stiffness * motion * turn_matrix(nodes[v].turn), 0.0);
    }
}
