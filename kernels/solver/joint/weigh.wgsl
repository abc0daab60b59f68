// The gradient and the Hessian of each pair at a trial.

#import physics/expectation
#import solver/joint/motion

// This leaves a sliding pair a little stiffness. With none, a light vertex that many pairs rub may be sent far away.
const MOST_GRIP = 0.95;

// That of a pair with friction after a `change` of its slip, from its gradient and Hessian at the last trial.
fn expected_grip(pair: u32, change: vec3f) -> vec3f {
    let weights = meetings.pairs[pair].weights;
    let spread = meetings.pairs[pair].gradient;
    let gradient = mat4x3f(spread[0], spread[1], spread[2], spread[3]) * weights / dot(weights, weights);
    let expected = gradient + unpacked_block(meetings.pairs[pair].hessian) * change;
    return MOST_GRIP * expected / max(max(length(expected), meetings.pairs[pair].limit), TINY);
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let s = state.search;
    let rubbing = min(atomicLoad(&encounter.rubbing), RUBBING_ROOM);
    let count = select(0u, rubbing + min(atomicLoad(&encounter.barriers), ROOM - RUBBING_ROOM), s.phase == TRY);
    let stiffness = encounter.boost * inputs.stiffness;
    for (var n = id.x; n < count; n += PAIR_GROUPS * LANES) {
        let pair = select(n - rubbing + RUBBING_ROOM, n, n < rubbing);
        let v = meetings.pairs[pair].vertices;
        let a = course_of(v.x);
        let b = course_of(v.y);
        let c = course_of(v.z);
        let d = course_of(v.w);
        let along = vec3f(0.0, 1.0, s.share);
        let steps = mat4x3f(a * along, b * along, c * along, d * along);
        let limit = meetings.pairs[pair].limit;
        var gradient: mat4x3f;
        var hessian: mat3x3f;
        if n < TIES {
            let stretch = (starts(v.x) - starts(v.w)) + (steps[0] - steps[3]);
            gradient = spread_over(meetings.pairs[pair].weights, limit * stretch);
            hessian = IDENTITY * limit;
        } else if n < rubbing {
            let weights = meetings.pairs[pair].weights;
            let change = mat4x3f(a[2], b[2], c[2], d[2]) * weights * s.share;
            let grip = select(vec3f(0.0), expected_grip(pair, change), s.iteration > 0u && s.trials == 0u);
            let rubbed = gripping_friction(steps * weights, meetings.pairs[pair].normal, limit, inputs.sticking, grip);
            gradient = spread_over(weights, rubbed.gradient);
            hessian = rubbed.hessian;
        } else {
            let edges = meetings.pairs[pair].edges != 0u;
            let span = span_of(mat4x3f(a[0], b[0], c[0], d[0]), edges) + span_of(steps, edges);
            let found = nearest_of(span, edges);
            let barrier = barrier_of(span, found, limit, inputs.gap, stiffness);
            gradient = barrier.gradient;
            hessian = outer(barrier.values.z * found.normal, found.normal) * f32(found.apart < inputs.gap);
            meetings.pairs[pair].weights = found.weights;
            meetings.pairs[pair].normal = found.normal * (found.apart / inputs.gap);
        }
        meetings.pairs[pair].acts = u32(trace(hessian) > 0.0);
        meetings.pairs[pair].gradient = array(gradient[0], gradient[1], gradient[2], gradient[3]);
        meetings.pairs[pair].hessian = mat2x3f(diagonal_of(hessian), off_diagonal_of(hessian));
    }
    if id.x == 0u && s.phase == TRY {
        atomicStore(&encounter.least_gap, bitcast<u32>(1.0f));
    }
}
