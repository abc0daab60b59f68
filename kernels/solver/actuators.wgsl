// The forces of pressures and cables at a trial, for one workgroup. They are the first `ACTUATED` touches, and have no
// Hessian there. The kernel that imports this gives `trial_displacement(vertex)`.

#import solver/actuator_tables
#import solver/touches

// The pressure, the tension or the length that is drawn in, in `x`; and a factor on a cable's stiffness in `y`.
@bind var<uniform> drives: array<vec4f, ACTUATORS>;

// Notes its direction and its elongation, which keeps its digits when it is small.
fn note_segment(index: u32) {
    let segment = stencils(index);
    var change = vec3f(0.0);
    for (var i = segment.terms.x; i < segment.terms.y; i++) {
        let term = stencil_terms(i);
        change += term.weight * noted_vector(term.first);
    }
    let vector = segment.span + change;
    touches[TOUCH_ROOM + index].gradient = unit_or(vector, vec3f(0.0));
    touches[TOUCH_ROOM + index].gap_share = dot(change, segment.span + vector) / (length(vector) + length(segment.span));
}

fn note_intensity(actuator: u32) {
    let facts = actuators[actuator];
    let drive = drives[actuator].x;
    var stretch = drive;
    for (var segment = facts.segments.x; segment < facts.segments.y; segment++) {
        stretch += touches[TOUCH_ROOM + segment].gap_share;
    }
    let stiffness = select(0.0, drives[actuator].y * facts.stiffness, stretch > 0.0);
    touches[actuator_note(actuator)].shares = vec2f(select(drive, stiffness * stretch, facts.stiffness > 0.0), stiffness);
}

fn unit_force(node: u32, terms: vec2u, is_cable: bool) -> vec3f {
    let moved = noted_vector(node);
    var force = vec3f(0.0);
    for (var i = terms.x; i < terms.y; i++) {
        let term = stencil_terms(i);
        let first = noted_vector(term.first);
        let second_edge = select(vec3f(0.0, 0.0, 1.0), term.second_edge + (noted_vector(term.second) - moved), DIMENSION == 3u);
        force += term.weight * select(cross(term.first_edge + (first - moved), second_edge), first, is_cable);
    }
    return force * turn_matrix(frame);
}

fn store_actuator_touches() {
    // Each node is placed once, since a basis takes long to read.
    for (var node = lane; node < ACTUATED; node += LANES) {
        touches[TOUCH_ROOM + node].gradient = trial_displacement(stencils(node).vertex);
    }
    storageBarrier();
    for (var segment = ACTUATED + lane; segment < ACTUATED + SEGMENTS; segment += LANES) {
        note_segment(segment);
    }
    storageBarrier();
    for (var actuator = lane; actuator < ACTUATORS; actuator += LANES) {
        note_intensity(actuator);
    }
    storageBarrier();

    for (var node = lane; node < ACTUATED; node += LANES) {
        let stencil = stencils(node);
        let facts = actuators[stencil.actuator];
        let force = unit_force(node, stencil.terms, facts.is_cable != 0u);
        let intensity = touches[actuator_note(stencil.actuator)].shares.x;
        touches[TOUCH_ROOM + node].diagonal = force;
        touches[node] = Touch(-intensity * force, stencil.vertex, vec3f(0.0), PARTS + facts.anchor, vec3f(0.0), 1.0, vec2u(0u), vec2f(0.0));
    }
}

fn nodes_of_actuator(actuator: u32) -> vec2u {
    return actuators[actuator].nodes;
}
