// The start of a step in a subspace: moves a floating frame, and finds the loads.

#import physics/rotation
#import solver/subspace/map

// The three columns of Σ m (X − X̄)(X − X̄)ᵀ. Then for each group of coordinates: the most that a unit of each moves any
// vertex; three entries of Σ m Uₐ; and nine of Σ m Uₐ U_bᵀ for each coordinate b, and last for U_b = X − X̄.
@table integrals;
const SIZE = 4u * QUADS;

// Lanes past `QUADS` read zeros, which follow the last group.
fn own_integrals() -> u32 {
    return 3u + min(lane, QUADS) * (4u + 9u * (SIZE + 1u));
}

fn three_integrals(i: u32) -> mat3x4f {
    return mat3x4f(integrals(i), integrals(i + 1u), integrals(i + 2u));
}

fn own_amplitudes() -> vec4f {
    return select(integrals(own_integrals()), own.shape, MOVING);
}

fn own_moments(b: u32) -> Matrices {
    let i = own_integrals() + 4u + 9u * b;
    return Matrices(three_integrals(i), three_integrals(i + 3u), three_integrals(i + 6u));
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
    let momenta = three_integrals(own_integrals() + 1u);
    let arms = own_moments(SIZE);
    let here = sum_affine(combine(arms, own.position), own.position * momenta / inputs.mass);
    let ahead = sum_affine(combine(arms, own.history * inputs.coasting), own.history * guess * momenta / inputs.mass);
    let columns = three_integrals(0u);
    let spread = mat3x3f(columns[0].xyz, columns[1].xyz, columns[2].xyz);
    let moment = spread + mat3x3f(here[0], here[1], here[2]);
    let turn = nearest_turn(moment + mat3x3f(ahead[0], ahead[1], ahead[2]), spread);
    frame_shift += turn_matrix(frame) * here[3];
    frame = normalize(compose(frame, turn));

    // The change is projected and not the whole, so that no rounding in the basis builds up.
    let change = turn_change(conjugate(turn));
    let undo = turn_change(conjugate(nearest_turn(moment, spread)));
    var position = contract(arms, change) - momenta * (here[3] + change * here[3]);
    var shape = contract(arms, undo) - momenta * (here[3] + undo * here[3]);
    var history = mat4x4f();
    for (var quad = 0u; quad < select(0u, QUADS, lane < QUADS); quad++) {
        let b0 = own_moments(4u * quad);
        let b1 = own_moments(4u * quad + 1u);
        let b2 = own_moments(4u * quad + 2u);
        let b3 = own_moments(4u * quad + 3u);
        let tile = change_tile(b0, b1, b2, b3, change);
        position += tile * state.coordinates[quad].position;
        history += tile * state.coordinates[quad].history;
        shape += change_tile(b0, b1, b2, b3, undo) * state.coordinates[quad].position;
    }
    storageBarrier();
    shape += own.position;
    own.position += position;
    own.history += history;
    own.direction = (2.0 * shape - own.shape + momenta * (ahead[3] + change * ahead[3]) - own.position) * f32(inputs.rate > 0.0);
    own.shape = shape;
}

// Needs the published position.
fn begin_loads(guess: vec4f) {
    let to_world = turn_matrix(frame);
    let at_centre = (inputs.acceleration + cross(inputs.angular, frame_shift)) * to_world;
    let circular = skew(inputs.angular * to_world);
    var load = three_integrals(own_integrals() + 1u) * at_centre + contract(own_moments(SIZE), circular);
    for (var b = 0u; b < select(0u, SIZE, any(counts.angular != vec3f(0.0))); b++) {
        load += contract(own_moments(b), circular) * published[POSITION][b / 4u][b % 4u];
    }
    own.load = load + own.history * inputs.load;
    if !FLOATING {
        own.direction = own.history * guess;
    }
}
