// The forces of one collider on one vertex (Li et al. 2020).

#import lib/algebra

// Below this share of the gap, single precision cannot tell a distance from zero.
const LEAST_GAP = 1e-3;

// Below this share the barrier goes on as a parabola. The solver stiffens it until no vertex ends there.
const CLOSED = 0.2;

// The first and second derivative of −(1 − x)² ln x.
fn barrier_derivatives(share: f32) -> vec2f {
    let x = clamp(share, CLOSED, 1.0);
    let y = 1.0 - x;
    let curvature = y / x * (4.0 + y / x) - 2.0 * log(x);
    return vec2f(y * (2.0 * log(x) - y / x) + curvature * min(share - CLOSED, 0.0), curvature) * f32(y > 0.0);
}

// The factor on the stiffness that would move a vertex from the share `x` of the gap to twice `CLOSED`.
fn stiffening(x: f32) -> f32 {
    return min(barrier_derivatives(x).x / barrier_derivatives(2.0 * CLOSED).x, 30.0);
}

// The first and second derivative of the barrier −k (d − d̂)² ln(d/d̂), or of the smooth penalty, by the distance.
fn normal_derivatives(apart: f32, gap: f32, stiffness: f32) -> vec2f {
    var shape: vec2f;
    if BARRIER {
        shape = barrier_derivatives(apart / gap);
    } else {
        let x = min(apart / gap, 0.0);
        shape = select(vec2f(-0.5 * x * x, -x), vec2f(x + 0.5, 1.0), x < -1.0);
    }
    return stiffness * vec2f(gap, 1.0) * shape;
}

struct Friction {
    gradient: vec3f,
    hessian: mat3x3f,
}

// Smoothed Coulomb friction: the force rises to `limit` as the slip across `normal` reaches `sticking`.
// A `cautious` Hessian has the curvature of the secant along the slip, where the exact one has none.
fn friction(motion: vec3f, normal: vec3f, limit: f32, sticking: f32, cautious: bool) -> Friction {
    let slip = motion - normal * dot(normal, motion);
    let x = length(slip / sticking);
    let secant = select(1.0 / max(x, 1.0), 2.0 - x, x < 1.0);
    let softening = select(secant - max(2.0 - 2.0 * x, 0.0), 0.0, cautious);
    let along = unit_or(slip / sticking, vec3f(0.0));
    let hessian = (IDENTITY - outer(normal, normal)) * secant - outer(softening * along, along);
    return Friction(limit / sticking * secant * slip, hessian * (limit / sticking));
}
