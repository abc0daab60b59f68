// Where the last solve takes a vertex of a warped body, and how contact turns it back.

#import methods/warp/vertex

@bind var<storage> state: WarpState;
@bind var<storage> linear: array<vec4f>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> nodes: array<WarpNode>;

struct Heading {
    // Its linear displacement and its force of contact and springs, with that solve taken in.
    solved: vec3f,
    force: vec3f,
    // In the world, from where the last step ended.
    step: vec3f,
}

fn heading_of(v: u32) -> Heading {
    let solved = nodes[v].solved + state.share * solution[v].xyz;
    let force = nodes[v].force + state.share * nodes[v].change;
    let turn = turn_matrix(nodes[v].turn);
    var step = turn * (solved - linear[v].xyz);
    if FLOATING {
        let arm = vertices(v).arm;
        let frame = turn_matrix(state.rotation);
        let warped_arm = (arm + nodes[v].warped - state.shift) * frame;
        step += frame * twist_at(state.of_frame, warped_arm) - turn * twist_at(state.of_solution, arm);
    }
    return Heading(solved, force, step);
}

// Out by `depth`, and back along the `path` on the collider as far as friction allows.
fn push_out(normal: vec3f, depth: f32, path: vec3f, coefficient: f32) -> vec3f {
    let slip = path - dot(path, normal) * normal;
    return depth * normal - slip * min(coefficient * depth / max(length(slip), 1e-15), 1.0);
}
