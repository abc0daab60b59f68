// The free colliders, and their flight with no force; see `src/solver/joint/free/`.

#import lib/algebra
#import lib/loops
#import solver/inputs

struct FreeFacts {
    // Its principal axes at the start. In 2D it turns only about the last.
    axes: vec4f,
    inverse_moments: vec3f,
    mass: f32,
    centre: vec3f,
    // Where its vertices begin in `bases`.
    first_basis: u32,
    vertices: vec2u,
}

struct FreeState {
    // Since the start; the shift is that of the centre of mass.
    rotation: vec4f,
    shift: vec3f,
    // The history of that centre, and the same of the angular momentum.
    linear: mat4x3f,
    angular: mat4x3f,
}

@records free_facts: FreeFacts;
// From vertex `FIRST_FREE` on: each one's arm from its centre at the start, and its mass.
@records free_vertices: vec4f;

// A step of free flight is in parts that each turn by about so many radians, within these counts.
const PART_ANGLE = 0.03;
const FLIGHT_PARTS = vec2u(4u, 256u);
// Each takes the midpoint rule, which it solves in so many rounds.
const MIDPOINT_ROUNDS = 3u;

// I⁻¹ `momentum`, after a `rotation` since the start.
fn spin_of(facts: FreeFacts, rotation: vec4f, momentum: vec3f) -> vec3f {
    let axes = turn_matrix(compose(rotation, facts.axes));
    return axes * (facts.inverse_moments * (momentum * axes));
}

// Where it would end the step with no force. Its histories stay those of the last one.
fn coasted(facts: FreeFacts, last: FreeState) -> FreeState {
    var rotation = last.rotation;
    let whole_impulse = last.angular * inputs.coasting;
    let angle = length(spin_of(facts, rotation, whole_impulse));
    let parts = clamp(u32(angle / PART_ANGLE), FLIGHT_PARTS.x, FLIGHT_PARTS.y);
    let impulse = whole_impulse / f32(parts);
    for (var part = 0u; part < parts; part = rolled(part + 1u)) {
        var turn = vec3f(0.0);
        for (var round = 0u; round < MIDPOINT_ROUNDS; round = rolled(round + 1u)) {
            turn = spin_of(facts, compose(turn_by(0.5 * turn), rotation), impulse);
        }
        rotation = compose(turn_by(turn), rotation);
    }
    return FreeState(rotation, last.shift + last.linear * inputs.coasting, last.linear, last.angular);
}
