// Hessians of contact that go by the force which the last linear solve expected, as in primal-dual Newton (Chan, Golub
// and Mulet 1999). Contact is far stiffer than a body, so a solve gets its force about right and its position wrong.
// Gradients stay exact, and so does the Hessian once the two agree.

#import physics/contact

// Below this share of the gap, a difference of two forces has too few digits for a secant.
const LEAST_SECANT = 0.01;

// The share of the gap at which the barrier pushes with `force`, in units of its stiffness times the gap.
fn share_at_force(force: f32) -> f32 {
    // A fit that is good to 0.03, and one step of Newton's method.
    let root = sqrt(max(force, 0.0) / 3.0);
    let guess = max(1.0 - root / (1.0 + 0.53 * root), CLOSED);
    let found = barrier_derivatives(guess);
    return min(guess - (found.x + max(force, 0.0)) / max(found.y, 1e-3), 1.0);
}

// As `normal_derivatives`, but a barrier's curvature is that of its secant to where it has the `expected` force.
fn expectant_derivatives(apart: f32, gap: f32, stiffness: f32, expected: f32) -> vec2f {
    let exact = normal_derivatives(apart, gap, stiffness);
    if !BARRIER {
        return exact;
    }
    let share = apart / gap;
    let goal = share_at_force(expected / (stiffness * gap));
    let secant = (barrier_derivatives(goal).x - barrier_derivatives(share).x) / (goal - share);
    return vec2f(exact.x, select(exact.y, stiffness * secant, abs(goal - share) > LEAST_SECANT));
}

// As `friction`, for an expected force of `grip` times the limit. Where the slip has turned or shrunk the Hessian is
// stiffer than the exact one, so that a vertex which should stick does not shoot past its place.
fn gripping_friction(motion: vec3f, normal: vec3f, limit: f32, sticking: f32, grip: vec3f) -> Friction {
    let slip = (motion - normal * dot(normal, motion)) / sticking;
    let x = length(slip);
    let secant = select(1.0 / max(x, 1.0), 2.0 - x, x < 1.0);
    // The gradient of 1 / secant by the slip.
    let rise = unit_or(slip, vec3f(0.0)) / select(1.0, secant * secant, x < 1.0);
    let softening = (outer(grip, rise) + outer(rise, grip)) * 0.5;
    return Friction(limit * secant * slip, (IDENTITY - outer(normal, normal) - softening) * (secant * limit / sticking));
}

// The grip that the linear model at `motion` expects after a `change`.
fn next_grip(grip: vec3f, motion: vec3f, change: vec3f, normal: vec3f, sticking: f32) -> vec3f {
    let model = gripping_friction(motion, normal, 1.0, sticking, grip);
    let expected = model.gradient + model.hessian * change;
    return expected / max(length(expected), 1.0);
}
