// The five material laws and their damping, from the displacement gradient G = F − I. Nothing here adds 1 to a small
// strain. Bit `law` of `LAWS` is set for each law that the body uses; the compiler drops the others.

#import physics/tangent

const LINEAR = 0u;
const COROTATIONAL = 1u;
const STVK = 2u;
const NEO_HOOKEAN = 3u;
const STABLE_NEO_HOOKEAN = 4u;

struct Material {
    mu: f32,
    lambda: f32,
    law: u32,
    // The volume that the point stands for.
    weight: f32,
}

fn may_follow(law: u32) -> bool {
    return (LAWS & (1u << law)) != 0u;
}

fn follows(m: Material, law: u32) -> bool {
    return may_follow(law) && (LAWS == (1u << law) || m.law == law);
}

fn hooke(m: Material, strain: mat3x3f) -> mat3x3f {
    return strain * (2.0 * m.mu) + IDENTITY * (m.lambda * trace(strain));
}

// The small strain for the linear law, else the Green strain.
fn strain_of(m: Material, g: mat3x3f) -> mat3x3f {
    return (g + transpose(g) + transpose(g) * g * select(1.0, 0.0, follows(m, LINEAR))) * 0.5;
}

// J − 1
fn volume_change(g: mat3x3f) -> f32 {
    let minors = cofactor(g);
    return trace(g) + trace(minors) + dot(g[0], minors[0]);
}

// J where the law needs it above zero, else 1.
fn volume_left(m: Material, g: mat3x3f) -> f32 {
    return select(1.0, 1.0 + volume_change(g), follows(m, NEO_HOOKEAN));
}

// ln(1 + x). Near zero, `log` has a fixed error and not a relative one.
fn log_one_plus(x: f32) -> f32 {
    let z = x / (2.0 + x);
    let w = z * z;
    let series = 2.0 * z * (1.0 + w * (1.0 / 3.0 + w * (0.2 + w * (1.0 / 7.0 + w / 9.0))));
    return select(log(max(1.0 + x, 1e-12)), series, abs(x) < 0.3);
}

// The first Piola stress ∂ψ/∂F.
fn elastic_stress(m: Material, g: mat3x3f) -> mat3x3f {
    let f = g + IDENTITY;
    let j = volume_change(g);
    // cof F − I
    let cof = IDENTITY * trace(g) - transpose(g) + cofactor(g);
    var stress = hooke(m, strain_of(m, g));
    if follows(m, STVK) {
        stress += g * stress;
    }
    if follows(m, COROTATIONAL) {
        let d = svd(g);
        stress = d.u * hooke(m, from_diagonal(d.stretch)) * transpose(d.v);
    }
    if follows(m, NEO_HOOKEAN) {
        let kirchhoff = (g + transpose(g) + g * transpose(g)) * m.mu + IDENTITY * (m.lambda * log_one_plus(j));
        stress = kirchhoff * (IDENTITY + cof) * (1.0 / max(1.0 + j, 1e-12));
    }
    if follows(m, STABLE_NEO_HOOKEAN) {
        let i = 2.0 * trace(g) + double_dot(g, g);
        let lambda = m.lambda + 5.0 / 6.0 * m.mu;
        stress = (g - cof) * m.mu + f * (m.mu * i / (12.0 + 3.0 * i)) + (IDENTITY + cof) * (lambda * j);
    }
    return stress;
}

// Hooke's law on the rate of strain. `unmoved` is the gradient at zero velocity, and `viscosity` is β ∂v/∂x.
fn viscous_stress(m: Material, g: mat3x3f, unmoved: mat3x3f, viscosity: f32) -> mat3x3f {
    let stress = hooke(m, strain_of(m, g) - strain_of(m, unmoved)) * viscosity;
    return stress + g * stress * select(1.0, 0.0, follows(m, LINEAR));
}

// The exact Hessian of the law, plus the Gauss–Newton one of the damping.
fn tangent(m: Material, g: mat3x3f, viscosity: f32) -> Tangent {
    let d = svd(g * select(1.0, 0.0, follows(m, LINEAR)));
    let sigma = d.sigma;
    // Entry `k` of `a` and `b` are the two singular values other than σₖ.
    let a = sigma.yzx;
    let b = sigma.zxy;
    let principal = 2.0 * m.mu * d.stretch + m.lambda * total(d.stretch);
    var scaling = outer(vec3f(m.lambda), vec3f(1.0)) + IDENTITY * (2.0 * m.mu);
    var twist = (principal.yzx + principal.zxy) / max(a + b, vec3f(1e-3));
    var flip = vec3f(2.0 * m.mu);
    if follows(m, STVK) {
        let strain = 0.5 * d.stretch * (sigma + 1.0);
        let stress = 2.0 * m.mu * strain + m.lambda * total(strain);
        scaling = outer(m.lambda * sigma, sigma) + from_diagonal(stress + 2.0 * m.mu * sigma * sigma);
        twist = 0.5 * (stress.yzx + stress.zxy + m.mu * (a - b) * (a - b));
        flip = twist + 2.0 * m.mu * a * b;
    }
    // σᵢσⱼ − 1, so that the twist of a stiff body at rest is zero and not the rounding of its modulus.
    let area_change = d.stretch.yzx + d.stretch.zxy + d.stretch.yzx * d.stretch.zxy;
    if follows(m, NEO_HOOKEAN) {
        let pressure = m.lambda * log_one_plus(volume_change(g));
        let inverse = 1.0 / max(sigma, vec3f(1e-6));
        scaling = outer(m.lambda * inverse, inverse) + from_diagonal(m.mu + (m.mu - pressure) * inverse * inverse);
        twist = (m.mu * area_change + pressure) * inverse.yzx * inverse.zxy;
        flip = 2.0 * m.mu - twist;
    }
    if follows(m, STABLE_NEO_HOOKEAN) {
        let lambda = m.lambda + 5.0 / 6.0 * m.mu;
        let i = dot(d.stretch, sigma + 1.0);
        let stiffening = m.mu * i / (12.0 + 3.0 * i);
        let pressure = lambda * volume_change(g);
        let softening = outer(8.0 / 3.0 * m.mu / ((i + 4.0) * (i + 4.0)) * sigma, sigma);
        scaling = softening + outer(lambda * a * b, a * b) + symmetric(vec3f(m.mu + stiffening), (pressure - m.mu) * sigma);
        twist = stiffening + pressure * sigma - m.mu * d.stretch;
        flip = 2.0 * (m.mu + stiffening) - twist;
    }
    let mu = viscosity * m.mu;
    scaling += outer(viscosity * m.lambda * sigma, sigma) + from_diagonal(2.0 * mu * sigma * sigma);
    return Tangent(d.u, d.v, scaling, twist + 0.5 * mu * (a - b) * (a - b), flip + 0.5 * mu * (a + b) * (a + b));
}
