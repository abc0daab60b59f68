// The forces on the cubature's nodes and on touched vertices, at a trial or for a product with the Hessian, and their
// sum in inner coordinates.

#import physics/laws
#import solver/handles/dents
#import solver/listing

// A vertex of the cubature's cells. In `rig` it has its vertex, mass and slots in `corners`, then its rest position.
struct HandleNode {
    // Its displacement after the last step, and that step's [v, δ, Δv, a].
    last: vec3f,
    history: mat4x3f,
    load: vec3f,
    // The displacement that would end this step with no velocity.
    unmoved: vec3f,
    // Its displacement at the trial, or its motion in a product.
    motion: vec3f,
}

struct Work {
    nodes: array<HandleNode, NODES>,
    tangents: array<Tangent, CELLS>,
    // The deformation of each cell at the trial.
    strains: array<mat3x3f, CELLS>,
    corners: array<vec4f, 4u * CELLS>,
    inverse: array<mat3x3f, SLOTS * SLOTS>,
    // For each node, and then each touch: the force on its x̃, Fᵀ times that, and the force on it, each with its vertex.
    forces: array<array<vec4f, 3>, FORCES>,
}

@bind var<storage, read_write> work: Work;

// In `rig` a cell has its nodes, its slots in `corners`, three shape gradients and its material.
fn cell_material(cell: u32) -> Material {
    return unpack_material(rig_entry(AT_CELLS + 6u * cell + 5u));
}

fn cell_shape(cell: u32) -> mat3x3f {
    let i = AT_CELLS + 6u * cell;
    return mat3x3f(rig_entry(i + 2u).xyz, rig_entry(i + 3u).xyz, rig_entry(i + 4u).xyz);
}

// The gradient of the nodes' motions in a cell.
fn cell_strain(n: vec4u, shape: mat3x3f) -> mat3x3f {
    let first = work.nodes[n.x].motion;
    return mat3x3f(work.nodes[n.y].motion - first, work.nodes[n.z].motion - first, work.nodes[n.w].motion - first) * transpose(shape);
}

fn store_corners(cell: u32, forces: mat3x3f) {
    let slots = vec4u(rig_entry(AT_CELLS + 6u * cell + 1u));
    work.corners[slots.x] = vec4f(-forces[0] - forces[1] - forces[2], 0.0);
    work.corners[slots.y] = forces[0].xyzz;
    work.corners[slots.z] = forces[1].xyzz;
    if DIMENSION == 3u {
        work.corners[slots.w] = forces[2].xyzz;
    }
}

fn trial_displacement(vertex: u32) -> vec3f {
    return site_displacement(vertex, VALUE) + dents_at(vertex, VALUE);
}

// Sets the dents at the pose: of the nodes, and of the vertices of the first `pair_count` pairs and of the pulls.
fn dent_sites(pair_count: u32, count: u32, with_slopes: bool) {
    for (var i = lane; i < count; i += LANES) {
        let other = select(pulls[i - NODES - pair_count].vertex, pairs[i - NODES].vertex, i < NODES + pair_count);
        update_dents(select(other, u32(rig_entry(AT_NODES + 2u * min(i, NODES - 1u)).x), i < NODES), with_slopes);
    }
    storageBarrier();
}

// What the first `count` sites put through their dents on the collider of this lane's slot.
fn pull_to_colliders(count: u32) -> vec3f {
    var own = vec3f(0.0);
    for (var partner = 0u; partner < DENTS; partner++) {
        var sums = mat4x3f();
        for (var site = lane; site < count; site += LANES) {
            let place = dent_place(u32(work.forces[site][2].w), partner);
            let force = work.forces[site][2].xyz * activations[place].w;
            sums[0] += force * dent_matrix(place + 5u);
            sums[1] += force * dent_matrix(place + 8u);
        }
        own += sum_columns(sums) * vec4f(vec4u(lane - SLOTS - 2u * partner) == vec4u(0u, 1u, 2u, 3u));
    }
    return own;
}

// Sets each node's `motion`, of the `VALUE` or of the `CHANGE`.
fn move_nodes(which: u32) {
    for (var node = lane; node < NODES; node += LANES) {
        let vertex = u32(rig_entry(AT_NODES + 2u * node).x);
        work.nodes[node].motion = dented_motion(vertex, which, site_gradient(vertex, VALUE));
    }
    storageBarrier();
}

// The cells' forces at a trial. Returns the least volume.
fn stress_cells(count: u32) -> f32 {
    var volume = 1.0;
    for (var cell = lane; cell < count; cell += LANES) {
        let n = vec4u(rig_entry(AT_CELLS + 6u * cell));
        let m = cell_material(cell);
        let shape = cell_shape(cell);
        let g = cell_strain(n, shape);
        var stress = elastic_stress(m, g);
        if DAMPED {
            let first = work.nodes[n.x].unmoved;
            let edges = mat3x3f(work.nodes[n.y].unmoved - first, work.nodes[n.z].unmoved - first, work.nodes[n.w].unmoved - first);
            stress += viscous_stress(m, g, edges * transpose(shape), inputs.viscosity);
        }
        work.strains[cell] = g;
        store_corners(cell, stress * shape * m.weight);
        volume = min(volume, volume_left(m, g));
    }
    return volume;
}

fn linearize_cells() {
    for (var cell = lane; cell < CELLS; cell += LANES) {
        let m = cell_material(cell);
        work.tangents[cell] = projected(tangent(m, work.strains[cell], inputs.viscosity), m.weight);
    }
}

// The cells' forces in a product.
fn stiffen_cells(count: u32) {
    for (var cell = lane; cell < count; cell += LANES) {
        let shape = cell_shape(cell);
        store_corners(cell, apply_tangent(work.tangents[cell], cell_strain(vec4u(rig_entry(AT_CELLS + 6u * cell)), shape)) * shape);
    }
}

// Stores the force on each of the first `count` sites.
fn load_sites(which: u32, count: u32) {
    storageBarrier();
    for (var site = lane; site < min(count, NODES); site += LANES) {
        let entry = rig_entry(AT_NODES + 2u * site);
        let motion = work.nodes[site].motion;
        let at_trial = inputs.mass_weight * (motion - work.nodes[site].last) - work.nodes[site].load;
        var force = entry.y * select(at_trial, (inputs.mass_weight + inputs.shift) * motion, which == CHANGE);
        for (var slot = u32(entry.z); slot < u32(entry.w); slot++) {
            force += work.corners[slot].xyz;
        }
        store_site(site, u32(entry.x), force, site_gradient(u32(entry.x), VALUE));
    }
    for (var site = NODES + lane; site < count; site += LANES) {
        let touch = touches[site - NODES];
        let f = site_gradient(touch.vertex, VALUE);
        let product = symmetric(touch.diagonal, touch.off_diagonal) * dented_motion(touch.vertex, CHANGE, f);
        store_site(site, touch.vertex, select(touch.gradient, product, which == CHANGE), f);
    }
    storageBarrier();
}

fn store_site(site: u32, vertex: u32, on_vertex: vec3f, f: mat3x3f) {
    let force = through_dents(vertex, on_vertex);
    if FIELD {
        work.forces[site][2] = vec4f(on_vertex, f32(vertex));
    }
    work.forces[site][0] = vec4f(force, f32(vertex));
    if CORRECTED {
        work.forces[site][1] = vec4f(force * f, f32(vertex));
    }
}

// A lane sums a block of `inner_gradient`: the axes of four columns, or four entries of codes.
const JOB_BLOCKS = COLUMN_QUADS + (CODE_QUADS + 3u) / 4u;

// Sums the first `count` sites into `inner_gradient`, each entry of it in `JOB_SLICES` parts.
fn pull_sites(count: u32) {
    for (var item = lane; item < JOB_BLOCKS * JOB_SLICES; item += LANES) {
        let block = item % JOB_BLOCKS;
        let is_code = block >= COLUMN_QUADS;
        let code = 4u * (block - COLUMN_QUADS);
        let first = select(block * COLUMN_STRIDE, FIELDS + code * DIMENSION, is_code);
        var sums = mat4x4f();
        for (var site = item / JOB_BLOCKS; site < count; site += JOB_SLICES) {
            let force = work.forces[site][u32(is_code)];
            let i = u32(force.w) * SITE_STRIDE + first;
            let weights = sites(i) * f32(!is_code);
            sums += mat4x4f(weights * force.x, weights * force.y, weights * force.z, vec4f(0.0));
            if CORRECTED {
                let f = force.xyz * f32(is_code);
                sums += mat4x4f(site_axes(i) * f, site_axes(i + DIMENSION) * f, site_axes(i + 2u * DIMENSION) * f, site_axes(i + 3u * DIMENSION) * f);
            }
            for (var partner = 0u; partner < select(DENTS, 0u, is_code); partner++) {
                let place = dent_place(u32(force.w), partner);
                let on_dent = work.forces[site][2].xyz * activations[place].w;
                for (var axis = 0u; axis < DIMENSION; axis++) {
                    sums[axis] += dent_rows(place, block, axis) * on_dent;
                }
            }
        }
        let job = select(DIMENSION * block, DIMENSION * COLUMN_QUADS + code, is_code);
        for (var k = 0u; k < select(DIMENSION, min(CODE_QUADS - code, 4u), is_code); k++) {
            inner_gradient[item / JOB_BLOCKS * JOBS + job + k] = sums[k];
        }
    }
    workgroupBarrier();
    for (var job = lane; job < JOBS; job += LANES) {
        var sum = vec4f(0.0);
        for (var item = job; item < JOBS * JOB_SLICES; item += JOBS) {
            sum += inner_gradient[item];
        }
        inner_gradient[job] = sum;
    }
    workgroupBarrier();
}
