// The deformation of a cell at a trial.

#import solver/nodal/cells
#import solver/nodal/courses
#import $POSED_STRAINS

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

// The derivatives of some fields by a cell's last three barycentric coordinates.
struct Slopes {
    before: mat3x3f,
    step: mat3x3f,
    still: mat3x3f,
    direction: mat3x3f,
}

fn linear_slopes(v: vec4u, share: f32) -> Slopes {
    var slopes = Slopes();
    slopes.before = edges(starts(v.x), starts(v.y), starts(v.z), starts(v.w));
    slopes.step = edges(trial_step(v.x, share), trial_step(v.y, share), trial_step(v.z, share), trial_step(v.w, share));
    if DAMPED {
        slopes.still = edges(still_steps(v.x), still_steps(v.y), still_steps(v.z), still_steps(v.w));
    }
    slopes.direction = edges(courses(v.x).direction, courses(v.y).direction, courses(v.z).direction, courses(v.w).direction);
    return slopes;
}

// The rates sum to zero, so each node counts by its difference from the `first`, which keeps the digits.
fn quadratic_slopes(cell: u32, first: u32, share: f32) -> Slopes {
    let origin = mat4x3f(starts(first), trial_step(first, share), still_steps(first), courses(first).direction);
    var slopes = Slopes();
    for (var i = 1u; i < NODES; i++) {
        let node = cell_nodes(NODES * cell + i);
        slopes.before += outer(starts(node.vertex) - origin[0], node.rates);
        slopes.step += outer(trial_step(node.vertex, share) - origin[1], node.rates);
        if DAMPED {
            slopes.still += outer(still_steps(node.vertex) - origin[2], node.rates);
        }
        slopes.direction += outer(courses(node.vertex).direction - origin[3], node.rates);
    }
    return slopes;
}

// The step is added after the differences are taken, so that a body far from its start keeps the step's digits.
fn deformed(cell: u32, share: f32) -> Deformed {
    let corners = cell_corners(cell);
    let rest = cells_at_rest(cell);
    let shape = mat3x3f(rest.gradient_1, rest.gradient_2, rest.gradient_3);
    var slopes = Slopes();
    if QUADRATIC {
        slopes = quadratic_slopes(cell, corners.vertices.x, share);
    } else {
        slopes = linear_slopes(corners.vertices, share);
    }
    let g = felt_strain(cell, (slopes.before + slopes.step) * transpose(shape));
    let unmoved = felt_strain(cell, (slopes.before + slopes.still) * transpose(shape));
    return Deformed(rest.material, shape, g, unmoved, slopes.direction * transpose(shape), rest.damping * inputs.rate, corners.slots);
}
