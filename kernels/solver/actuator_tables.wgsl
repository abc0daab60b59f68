// The `ACTUATORS` of a body: its pressures and cables. Their nodes, `ACTUATED` in all, follow each other, so a vertex
// may be several. The kernel that imports this binds `touches`, whose end holds their notes of the last trial.

struct ActuatorFacts {
    // Its entries of `stencils`.
    nodes: vec2u,
    segments: vec2u,
    // Of a cable that is shortened, else zero.
    stiffness: f32,
    anchor: u32,
    is_cable: u32,
}

// A node, or one of the `SEGMENTS` of the cables, which come after all nodes.
struct Stencil {
    // Its entries of `stencil_terms`.
    terms: vec2u,
    vertex: u32,
    actuator: u32,
    // Of a segment at rest.
    span: vec3f,
    // The next node of a shortened cable that is the same vertex, or 0; and whether it is the first of those.
    next: u32,
    is_first: u32,
}

// For a node under pressure, two other nodes and the edges to them at rest; see `AreaTerm`. For a node of a cable,
// `first` is a segment, and for a segment it is a node.
struct StencilTerm {
    first_edge: vec3f,
    first: u32,
    second_edge: vec3f,
    second: u32,
    weight: f32,
}

@bind var<uniform> actuators: array<ActuatorFacts, ACTUATORS>;
@records stencils: Stencil;
@records stencil_terms: StencilTerm;

// The displacement of a node, or the direction of a segment.
fn noted_vector(stencil: u32) -> vec3f {
    return touches[TOUCH_ROOM + stencil].gradient;
}

// The force on a node at an intensity of 1, in the map's axes.
fn noted_unit_force(node: u32) -> vec3f {
    return touches[TOUCH_ROOM + node].diagonal;
}

// Where an actuator's own note is: its intensity, and its stiffness if it is taut.
fn actuator_note(actuator: u32) -> u32 {
    return TOUCH_ROOM + ACTUATED + SEGMENTS + actuator;
}

fn noted_stiffness(actuator: u32) -> f32 {
    return touches[actuator_note(actuator)].shares.y;
}
