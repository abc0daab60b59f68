// The inverse Hessian of a body on handles. It begins as that of the handles at rest, and learns the rest by BFGS
// updates: from the steps that are taken, and from the products of conjugate gradients, which it preconditions.

#import solver/handles/forces

var<workgroup> others: array<vec3f, ALL_SLOTS>;

fn publish(first: vec3f, second: vec3f) {
    workgroupBarrier();
    if lane < ALL_SLOTS {
        motions[lane] = first;
        others[lane] = second;
    }
    workgroupBarrier();
}

// Each lane works on its own row alone.
fn row_length() -> u32 {
    return select(0u, SLOTS, lane < SLOTS);
}

// To the inverse at rest, turned with the first frame.
fn reset_inverse() {
    let turn = turn_matrix(poses[1]);
    for (var j = 0u; j < row_length(); j++) {
        let i = AT_INVERSE + 3u * (lane * SLOTS + j);
        work.inverse[lane * SLOTS + j] = turn * mat3x3f(rig_entry(i).xyz, rig_entry(i + 1u).xyz, rig_entry(i + 2u).xyz) * transpose(turn);
    }
}

fn apply_inverse(vector: vec3f) -> vec3f {
    publish(vector, vector);
    var product = vec3f(0.0);
    for (var j = 0u; j < row_length(); j++) {
        product += work.inverse[lane * SLOTS + j] * motions[j];
    }
    return product;
}

// For a `step` that changes the gradient by `change`, unless their product is below `least`.
fn update_inverse(step: vec3f, change: vec3f, least: f32) {
    let product = apply_inverse(change);
    let dots = sum_lanes(vec4f(dot(step, change), dot(product, change), 0.0, 0.0));
    let sound = dots.x > max(least, TINY) && is_finite(dots.y);
    let other = ((0.5 + 0.5 * dots.y / dots.x) * step - product) / dots.x;
    publish(step, other);
    for (var j = 0u; j < select(0u, row_length(), sound); j++) {
        work.inverse[lane * SLOTS + j] += outer(step, others[j]) + outer(other, motions[j]);
    }
}
