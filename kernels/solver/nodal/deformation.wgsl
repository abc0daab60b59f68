// The deformation of a cell at a trial.

#import solver/nodal/cells
#import solver/nodal/courses

@bind var<storage> state: NodalState;

struct Deformed {
    material: Material,
    shape: mat3x3f,
    // The displacement gradient at the trial, and at zero velocity.
    g: mat3x3f,
    unmoved: mat3x3f,
    viscosity: f32,
}

fn course_edges(v: vec4u, which: u32) -> mat3x3f {
    return edges(course_entry(v.x, which), course_entry(v.y, which), course_entry(v.z, which), course_entry(v.w, which));
}

// The step is added after the differences are taken, so that a body far from its start keeps the step's digits.
fn deformed(cell: u32, share: f32) -> Deformed {
    let v = vertices_of(cell);
    let first = cell_entry(cell, 3u);
    let shape = mat3x3f(first.xyz, cell_entry(cell, 4u).xyz, cell_entry(cell, 5u).xyz);
    let before = course_edges(v, BEFORE);
    let step = edges(trial_step(v.x, share), trial_step(v.y, share), trial_step(v.z, share), trial_step(v.w, share));
    var still = mat3x3f();
    if DAMPED {
        still = course_edges(v, STILL);
    }
    let material = unpack_material(cell_entry(cell, 2u));
    return Deformed(material, shape, (before + step) * transpose(shape), (before + still) * transpose(shape), first.w * inputs.rate);
}
