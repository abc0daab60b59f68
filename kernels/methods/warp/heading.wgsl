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
    return Heading(solved, force, force_turn(nodes[v].turn, state.rotation) * (solved - linear[v].xyz));
}

// Out by `depth`, and back along the `path` on the collider as far as friction allows.
fn push_out(normal: vec3f, depth: f32, path: vec3f, coefficient: f32) -> vec3f {
    let slip = path - dot(path, normal) * normal;
    return depth * normal - slip * min(coefficient * depth / max(length(slip), 1e-15), 1.0);
}
