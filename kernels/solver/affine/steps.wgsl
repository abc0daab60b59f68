// The parts of Newton's method that do not depend on how it finds forces or directions.

#import solver/affine/vertices

// The coordinates of a basis that changes do not tell the size of the deformation. This share of the diagonal does.
const USUAL_DEFORMATION = 0.1;

struct Trial {
    // Of the energy along the direction.
    slope: f32,
    // The least J of a cell that must not invert.
    volume: f32,
    touch_stiffness: f32,
}

// It differs between lanes, and so stands apart from what steers them all.
var<private> trial_gradient: vec4f;

// From this lane's part of the `gradient`, and its least `volume`.
fn finish_trial(gradient: vec4f, volume: f32, touch_stiffness: f32) -> Trial {
    trial_gradient = select(vec4f(0.0), gradient, lane < FREE_QUADS);
    let found = reduce(vec4f(dot(trial_gradient, coordinates.direction), volume, 0.0, 0.0), vec4(false, true, false, false));
    return Trial(found.x, found.y, touch_stiffness);
}

// This lane's part of the mean square of a vector over the body's mass.
fn mean_square(vector: vec4f) -> f32 {
    return dot(coordinates.mass * vector, vector) / inputs.mass;
}

// How far this lane's coordinates have yet to go, if they are held.
fn left_to_goal() -> vec4f {
    return select(vec4f(0.0), coordinates.goal - coordinates.step, lane >= FREE_QUADS);
}

// Measures a new direction, finds the pairs that it can reach, and tests for convergence.
fn aim_direction(s: ptr<function, Search>, travelled: f32) {
    let is_free = f32(lane < FREE_QUADS);
    let square = mean_square(coordinates.direction);
    let sizes = sqrt(sum_lanes(vec4f(is_free * square, (1.0 - is_free) * square, mean_square(coordinates.step), mean_square(coordinates.position))));
    coordinates.direction = select(vec4f(0.0), coordinates.direction, is_finite(sizes.x + sizes.y));

    let reaches = vec2f(dot(coordinates.amplitude, abs(coordinates.step)), dot(coordinates.amplitude, abs(coordinates.step + coordinates.direction)));
    let sums = sum_lanes(vec4f(reaches, dot(coordinates.gradient, coordinates.direction), 0.0));
    var outlook = NO_CONTACT;
    if CONTACT {
        publish(coordinates.step, coordinates.direction);
        find_pairs(s, max(sums.x, sums.y));
        outlook = look_ahead(s);
    }
    let position_size = select(sizes.w, USUAL_DEFORMATION * inputs.diagonal, CHANGING);
    aim(s, Direction(sizes.x, sizes.y, sums.z, sizes.z, position_size, travelled), outlook);
}

// Cuts short a step that would end inside a collider, and hands it to the method.
fn close_solve(s: ptr<function, Search>) {
    if CONTACT {
        publish(coordinates.step, vec4f(0.0));
        keep_clear(s, 0.0);
        coordinates.step *= kept_share(*s);
    }
    s.non_finite |= u32(!is_finite(sum_lanes(coordinates.step * coordinates.step).x));
    end_search(s);
    coordinates.position += coordinates.step;
    advance_coordinates();
}
