// The deformation of a cell at a trial.

#import solver/nodal/cells
#import solver/nodal/courses

@bind var<storage> state: NodalState;
// See `begin`.
@records still_steps: vec3f;

struct Deformed {
    material: Material,
    shape: mat3x3f,
    // The displacement gradient at the trial, and at zero velocity.
    g: mat3x3f,
    unmoved: mat3x3f,
    // The change of that gradient over the whole direction.
    change: mat3x3f,
    viscosity: f32,
    slots: vec4u,
}

// The step is added after the differences are taken, so that a body far from its start keeps the step's digits.
fn deformed(cell: u32, share: f32) -> Deformed {
    let corners = cell_corners(cell);
    let rest = cells_at_rest(cell);
    let shape = mat3x3f(rest.gradient_1, rest.gradient_2, rest.gradient_3);
    let v = corners.vertices;
    let before = edges(starts(v.x), starts(v.y), starts(v.z), starts(v.w));
    let step = edges(trial_step(v.x, share), trial_step(v.y, share), trial_step(v.z, share), trial_step(v.w, share));
    var still = mat3x3f();
    if DAMPED {
        still = edges(still_steps(v.x), still_steps(v.y), still_steps(v.z), still_steps(v.w));
    }
    let g = (before + step) * transpose(shape);
    let unmoved = (before + still) * transpose(shape);
    let direction = edges(courses(v.x).direction, courses(v.y).direction, courses(v.z).direction, courses(v.w).direction);
    return Deformed(rest.material, shape, g, unmoved, direction * transpose(shape), rest.damping * inputs.rate, corners.slots);
}
