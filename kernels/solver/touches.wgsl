// The forces on single points at a trial: of pairs, patches, cushions, rollers, springs and point forces.

#import solver/cushions
#import solver/pairs
#import solver/pulls
#import solver/touch
#import $PATCH_TOUCHES

@bind var<storage, read_write> touches: array<Touch>;

// A body with rollers has no floating frame, so the axes of a spring need not be turned.
fn touch_of_pull(pull: Pull, displacement: vec3f) -> Touch {
    let stiffness = pull.stiffness * pull.axes;
    let gradient = (stiffness * (displacement - pull.goal) - pull.force) * turn_matrix(frame);
    return Touch(gradient, pull.vertex, stiffness, PARTS + pull.anchor, vec3f(0.0), 1.0, vec2u(0u), vec2f(0.0));
}

// With a gradient and a Hessian that are given in a part's `axes`, and nothing else.
fn turned_touch(axes: mat3x3f, gradient: vec3f, local_hessian: mat3x3f) -> Touch {
    let hessian = axes * local_hessian * transpose(axes);
    return Touch(axes * gradient, 0u, diagonal_of(hessian), 0u, off_diagonal_of(hessian), 1.0, vec2u(0u), vec2f(0.0));
}

// Whether the search is falling so far short that the next Hessian should expect friction to stop.
fn is_cautious(s: Search) -> bool {
    return s.lifting == 0u && s.share < 0.5;
}

fn touch_of_pair(pair: Pair, s: Search) -> Touch {
    let part = parts[pair.part];
    let path = pair.start + pair.motion + s.share * pair.heading;
    let found = guarded_distance(part.shape, pair.carried, pair.guard, path);
    let normal = normal_derivatives(found.w, inputs.gap, s.stiffness);
    let rubbing = friction(path, pair.normal, pair.limit, inputs.sticking, is_cautious(s));
    return touch_from(pair, found, normal, rubbing);
}

// From the distance as `signed_distance` has `found` it, and the `normal` energy's derivatives by that.
fn touch_from(pair: Pair, found: vec4f, normal: vec2f, rubbing: Friction) -> Touch {
    let gradient = normal.x * found.xyz + rubbing.gradient;
    var touch = turned_touch(part_axes(parts[pair.part]), gradient, outer(normal.y * found.xyz, found.xyz) + rubbing.hessian);
    touch.vertex = pair.vertex;
    touch.source = pair.part;
    touch.gap_share = found.w / inputs.gap;
    return touch;
}

// With the `displacement` of its spot in the world.
fn touch_of_cushion(cushion: Cushion, displacement: vec3f, s: Search) -> Touch {
    let compression = compression_of(cushion, displacement);
    let rubbing = friction(displacement - cushion.carried, cushion.normal, cushion.limit, inputs.sticking, is_cautious(s));
    let gradient = rubbing.gradient - cushion.stiffness * compression * cushion.normal;
    let hessian = outer(cushion.stiffness * f32(compression > 0.0) * cushion.normal, cushion.normal) + rubbing.hessian;
    var touch = turned_touch(turn_matrix(conjugate(frame)), gradient, hessian);
    touch.vertex = cushion.vertices.x;
    touch.source = cushion.part;
    touch.corners = cushion.vertices.yz;
    touch.shares = cushion.weights.yz;
    return touch;
}

// The part of a `Separation` that a touch needs.
struct SlotSeparation {
    normal: vec3f,
    apart: f32,
    shares: vec2f,
}

// A touch of the patch `i` at the place with these `shares`, from a gradient and a Hessian in its part's axes.
fn touch_on_patch(i: u32, shares: vec2f, gradient: vec3f, hessian: mat3x3f) -> Touch {
    let part = patches[i].head.part;
    let vertices = vertices_of_patch(i);
    var touch = turned_touch(part_axes(parts[part]), gradient, hessian);
    touch.vertex = vertices.x;
    touch.source = part;
    touch.corners = vertices.yz;
    touch.shares = shares;
    return touch;
}

// A slot's normal force, whose energy has these `derivatives` by the distance.
fn pressing_touch(i: u32, found: SlotSeparation, derivatives: vec2f) -> Touch {
    var touch = touch_on_patch(i, found.shares, derivatives.x * found.normal, outer(derivatives.y * found.normal, found.normal));
    touch.gap_share = found.apart / inputs.gap;
    return touch;
}

// Term `2 place` of a patch is the normal force of the slot at that place, and the next is its friction.
fn touch_of_patch(i: u32, term: u32, s: Search) -> Touch {
    let slot = patches[i].slots[term / 2u];
    let path = as_matrix(patches[i].paths) + as_matrix(patches[i].headings) * s.share;
    if term % 2u == 0u {
        let found = separation_of_slot(i, slot, path);
        return pressing_touch(i, found, normal_derivatives(found.apart, inputs.gap, s.stiffness));
    }
    let limit = friction_between(parts[patches[i].head.part], vertices_of_patch(i).x) * slot.force;
    let rubbing = friction(path * corner_weights(slot.shares), slot.normal, limit, inputs.sticking, is_cautious(s));
    return touch_on_patch(i, slot.shares, rubbing.gradient, rubbing.hessian);
}
