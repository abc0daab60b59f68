// The forces from outside on one vertex of a warped body.

#import methods/warp/vertex
#import solver/pulls

// Its range of `pulls`, which rise by vertex.
fn pulls_on(v: u32) -> vec2u {
    var range = vec2u(0u);
    for (var stride = select(0u, 1u << firstLeadingBit(counts.pulls), counts.pulls > 0u); stride > 0u; stride /= 2u) {
        let last = min(range + stride, vec2u(counts.pulls)) - 1u;
        range = select(range, last + 1u, vec2(pulls[last.x].vertex < v, pulls[last.y].vertex <= v));
    }
    return range;
}

// Whether a contact or a spring can act on it. If not, no force is left over from the last step.
fn can_be_pressed(v: u32) -> bool {
    var is_sprung = false;
    let range = pulls_on(v);
    for (var i = range.x; i < range.y; i++) {
        is_sprung = is_sprung || pulls[i].stiffness > 0.0;
    }
    return CONTACT || is_sprung;
}

// Of fields and point forces.
fn applied_force(v: u32, vertex: Vertex, warped: vec3f) -> vec3f {
    var force = vertex.mass * (inputs.acceleration + cross(inputs.angular, vertex.arm + warped));
    let range = pulls_on(v);
    for (var i = range.x; i < range.y; i++) {
        force += pulls[i].force;
    }
    return force;
}
