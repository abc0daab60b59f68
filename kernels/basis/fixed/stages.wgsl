// The stages of a basis that is written once, which run within the solver's workgroup: a step begins by moving the
// floating frame and finding the loads, and ends in the history of the coordinates.

#import physics/rotation
#import solver/affine/matrices

struct BodyIntegrals {
    // Σ m (X − X̄)(X − X̄)ᵀ
    spread: mat3x3f,
}

@bind var<uniform> body_integrals: BodyIntegrals;
// Σ m Uₐ for each group of coordinates. Zeros follow the last group, here and in `moments`.
@bind var<uniform> momenta: array<mat3x4f, QUADS + 1u>;
// For each group, Σ m Uₐ U_bᵀ for each coordinate b, and last for U_b = X − X̄.
@records moments: Matrices;
// The coordinates that put the movable pins at their targets.
@bind var<uniform> driven: array<vec4f, QUADS>;
// For a character, the coordinates of the `still` and the `swerve` of its `RigStep`.
@bind var<uniform> rig_steps: array<mat2x4f, QUADS>;

const SIZE = 4u * QUADS;

var<private> past: Past;

fn own_momenta() -> mat3x4f {
    return momenta[min(lane, QUADS)];
}

fn own_moments(b: u32) -> Matrices {
    return moments(min(lane, QUADS) * (SIZE + 1u) + b);
}

// The tile of the matrix that takes coordinates to those of the field `change` U q.
fn change_tile(b0: Matrices, b1: Matrices, b2: Matrices, b3: Matrices, change: mat3x3f) -> mat4x4f {
    return mat4x4f(contract(b0, change), contract(b1, change), contract(b2, change), contract(b3, change));
}

// Σ over the lanes of a matrix and a vector, which comes back as the last column.
fn sum_affine(matrix: mat3x3f, vector: vec3f) -> mat4x3f {
    return sum_columns(mat4x3f(matrix[0], matrix[1], matrix[2], vector));
}

// Moves the frame to the centre of mass, turns it to where the body would coast, and projects the state. The guess
// carries on the deformation within the turned frame, so that a stiff body starts with no false strain.
fn float_frame(guess: vec4f) {
    // The body's moment and centre, now and as it would go on.
    let momentum = own_momenta();
    let arm_moments = own_moments(SIZE);
    let here = sum_affine(combine(arm_moments, coordinates.position), coordinates.position * momentum / inputs.mass);
    let ahead = sum_affine(combine(arm_moments, past.history * inputs.coasting), past.history * guess * momentum / inputs.mass);

    let spread = body_integrals.spread;
    let moment = spread + mat3x3f(here[0], here[1], here[2]);
    let turn = nearest_turn(moment + mat3x3f(ahead[0], ahead[1], ahead[2]), spread);
    frame_shift += turn_matrix(frame) * here[3];
    frame = normalize(compose(frame, turn));

    // The change is projected and not the whole, so that no rounding in the basis builds up.
    let change = turn_change(conjugate(turn));
    let undo = turn_change(conjugate(nearest_turn(moment, spread)));
    var position = contract(arm_moments, change) - momentum * (here[3] + change * here[3]);
    var shape = contract(arm_moments, undo) - momentum * (here[3] + undo * here[3]);
    var history = mat4x4f();
    for (var quad = 0u; quad < select(0u, QUADS, lane < QUADS); quad++) {
        let b0 = own_moments(4u * quad);
        let b1 = own_moments(4u * quad + 1u);
        let b2 = own_moments(4u * quad + 2u);
        let b3 = own_moments(4u * quad + 3u);
        let tile = change_tile(b0, b1, b2, b3, change);
        let other_position = state.groups[quad].coordinates.position;
        position += tile * other_position;
        history += tile * state.groups[quad].past.history;
        shape += change_tile(b0, b1, b2, b3, undo) * other_position;
    }
    storageBarrier();

    shape += coordinates.position;
    coordinates.position += position;
    let travel = momentum * (ahead[3] + change * ahead[3]);
    coordinates.direction = (2.0 * shape - past.shape + travel - coordinates.position) * f32(inputs.rate > 0.0);
    past = Past(past.history + history, shape);
    if lane < QUADS {
        state.groups[lane].past = past;
    }
}

// The coordinates of the acceleration field.
fn field_load() -> vec4f {
    let to_world = turn_matrix(frame);
    let at_centre = (inputs.acceleration + cross(inputs.angular, frame_shift)) * to_world;
    let circular = skew(inputs.angular * to_world);
    var load = own_momenta() * at_centre + contract(own_moments(SIZE), circular);
    publish(coordinates.position, coordinates.position);
    for (var b = 0u; b < select(0u, SIZE, any(counts.angular != vec3f(0.0))); b++) {
        load += contract(own_moments(b), circular) * published[0][b / 4u][b % 4u];
    }
    return load;
}

fn load_past() {
    if lane < QUADS {
        past = state.groups[lane].past;
    }
}

// The guess goes with the bones, and damping slows only what they do not do.
fn follow_bones() {
    if lane < QUADS {
        let bones = rig_steps[lane];
        coordinates.still += bones[0];
        coordinates.load += (inputs.mass_weight - inputs.inertia / inputs.stiffness_factor) * bones[0];
        coordinates.direction = past.history[1] + bones[1];
    }
}

fn linearize_coordinates(last: Search) {
    load_past();
    if FLOATING {
        float_frame(guess_weights(last));
    } else {
        coordinates.direction = past.history * guess_weights(last);
    }
    coordinates.load = field_load() + past.history * inputs.load;
    coordinates.still = past.history * inputs.still;
    coordinates.goal = select(vec4f(0.0), driven[min(lane, QUADS - 1u)] - coordinates.position, lane < QUADS);
    if RIGGED {
        follow_bones();
    }
}

fn advance_coordinates() {
    load_past();
    let velocity = inputs.rate * (coordinates.step - past.history * inputs.still);
    let acceleration = inputs.inertia * (coordinates.step - past.history * inputs.coasting);
    if lane < QUADS {
        state.groups[lane].past.history = mat4x4f(velocity, coordinates.step, velocity - past.history[0], acceleration);
    }
}
