// The deformation of a cell at a trial.

#import solver/nodal/cells

// For each cell its material, then the gradients of its last three shape functions. Beside the first of those
// is its damping of stiffness.
@bind var cell_shapes: Table;
@bind var<storage> state: NodalState;
@bind var<storage> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;

struct Deformed {
    material: Material,
    shape: mat3x3f,
    // The displacement gradient at the trial, and at zero velocity.
    g: mat3x3f,
    unmoved: mat3x3f,
    viscosity: f32,
}

fn trial_step(vertex: u32, share: f32) -> vec3f {
    return nodes[vertex].step + share * nodes[vertex].direction;
}

// The step is added after the differences are taken, so that a body far from its start keeps the step's digits.
fn deformed(cell: u32, share: f32) -> Deformed {
    let v = textureLoad(cell_indices, at(2u * cell));
    let i = 4u * cell;
    let first = textureLoad(cell_shapes, at(i + 1u));
    let shape = mat3x3f(first.xyz, textureLoad(cell_shapes, at(i + 2u)).xyz, textureLoad(cell_shapes, at(i + 3u)).xyz);
    let before = edges(displacements[v.x].xyz, displacements[v.y].xyz, displacements[v.z].xyz, displacements[v.w].xyz);
    let step = edges(trial_step(v.x, share), trial_step(v.y, share), trial_step(v.z, share), trial_step(v.w, share));
    var still = mat3x3f();
    if DAMPED {
        still = edges(nodes[v.x].still, nodes[v.y].still, nodes[v.z].still, nodes[v.w].still);
    }
    let material = unpack_material(textureLoad(cell_shapes, at(i)));
    return Deformed(material, shape, (before + step) * transpose(shape), (before + still) * transpose(shape), first.w * inputs.rate);
}
