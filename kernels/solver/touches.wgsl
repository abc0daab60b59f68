// The forces on single vertices at a trial: of pairs, springs and point forces.

#import solver/pairs
#import solver/pulls

// The gradient and Hessian of one energy by its vertex's position, in the map's axes.
struct Touch {
    gradient: vec3f,
    vertex: u32,
    diagonal: vec3f,
    // The index of a part, or `PARTS` plus that of an anchor.
    source: u32,
    off_diagonal: vec3f,
    // The distance as a share of the gap.
    gap_share: f32,
}

@bind var<storage, read_write> touches: array<Touch>;

fn touch_of_pull(pull: Pull, displacement: vec3f) -> Touch {
    let gradient = (pull.stiffness * (displacement - pull.goal) - pull.force) * turn_matrix(frame);
    return Touch(gradient, pull.vertex, vec3f(pull.stiffness), PARTS + pull.anchor, vec3f(0.0), 1.0);
}

fn touch_of_pair(pair: Pair, s: Search) -> Touch {
    let part = parts[pair.part];
    let path = pair.start + pair.motion + s.share * pair.heading;
    let found = guarded_distance(part.shape, pair.carried, pair.guard, path);
    let normal = normal_derivatives(found.w, inputs.gap, s.stiffness);
    let rubbing = friction(path, pair.normal, pair.limit, inputs.sticking, s.lifting == 0u && s.share < 0.5);
    return touch_from(pair, found, normal, rubbing);
}

// From the distance as `signed_distance` has `found` it, and the `normal` energy's derivatives by that.
fn touch_from(pair: Pair, found: vec4f, normal: vec2f, rubbing: Friction) -> Touch {
    let axes = part_axes(parts[pair.part]);
    let gradient = normal.x * found.xyz + rubbing.gradient;
    let hessian = axes * (outer(normal.y * found.xyz, found.xyz) + rubbing.hessian) * transpose(axes);
    return Touch(axes * gradient, pair.vertex, diagonal_of(hessian), pair.part, off_diagonal_of(hessian), found.w / inputs.gap);
}
