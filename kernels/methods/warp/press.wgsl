// Takes in the last solve, and proposes a proximal gradient step on each vertex's force of contact and springs.

#import methods/warp/depth
#import methods/warp/forces
#import methods/warp/grazes
#import methods/warp/heading

// The change of each vertex's force at rest, and the sum of the squares of its parts.
@bind var<storage, read_write> right: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y * (1u - state.idle); v += LANES) {
        let vertex = vertices(v);
        let heading = heading_of(v);
        let last = nodes[v].warped;
        let step = heading.step;

        // The vertex by itself.
        let of_elements = grazed_forces(vertex);
        var motion = (of_elements.force - heading.force) / state.stiffness;
        var weight = state.stiffness;
        let range = pulls_on(v);
        for (var i = range.x; i < range.y; i++) {
            weight += pulls[i].stiffness;
            motion += pulls[i].stiffness / weight * (pulls[i].goal - last - step - motion);
        }
        for (var i = 0u; i < parts_near(vertex); i++) {
            let found = depth_in(parts[i], vertex.arm + last + step);
            let path = step - carry(parts[i], vertex.arm + last);
            let depth = min(found.w, MOST_PARTING - dot(found.xyz, path)) - dot(found.xyz, motion);
            motion += push_out(found.xyz, max(depth, 0.0), path + motion, parts[i].friction);
        }

        // With its elements.
        let own_change = state.stiffness * motion;
        let change = own_change + of_elements.change;
        nodes[v].solved = heading.solved;
        nodes[v].force = heading.force;
        nodes[v].change = change;
        right[v] = vec4f(change * turn_matrix(nodes[v].turn), dot(own_change, own_change) + of_elements.size);
    }
}
