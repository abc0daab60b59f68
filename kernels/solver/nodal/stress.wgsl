// The elastic and viscous forces of each cell on its nodes, at a trial.

#import solver/nodal/deformation

// The slots of a vertex are side by side, so it sums them in a fixed order.
@records(write) corners: vec3f;
// Of each workgroup: the least J; the integrals of the squared change of F over the direction, and of 1; and, if
// `aim` asks, minus the largest of those squares.
@bind var<storage, read_write> cell_sums: array<vec4f>;

// The measure of `is_sliver` is about 1 for a regular cell, and this for one that is 20 times longer than thick.
const SLIVER = select(10.0, 100.0, DIMENSION == 3u);

// `forces` are those on a cell's last three corners, which the first balances.
fn store_forces(slots: vec4u, forces: mat3x3f) {
    set_corners(slots.x, -forces[0] - forces[1] - forces[2]);
    set_corners(slots.y, forces[0]);
    set_corners(slots.z, forces[1]);
    if DIMENSION == 3u {
        set_corners(slots.w, forces[2]);
    }
}

// The same for a Gauss point, whose nodes take those forces by their rates.
fn store_node_forces(cell: u32, forces: mat3x3f) {
    for (var i = 0u; i < NODES; i++) {
        let node = cell_nodes(NODES * cell + i);
        if node.slot != NO_SLOT {
            set_corners(node.slot, forces * node.rates);
        }
    }
}

// Whether its least height is far below that of a regular cell of its volume, so that the least motion strains it.
fn is_sliver(d: Deformed) -> bool {
    let steepness = sqrt(double_dot(d.shape, d.shape));
    return steepness * steepness * select(1.0, steepness, DIMENSION == 3u) * d.material.weight > SLIVER;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cells = cell_run(group.x, state.search.phase == TRY);
    let share = state.search.share;
    var volume = 1.0;
    var integrals = vec2f(0.0);
    var strain = 0.0;
    for (var cell = cells.x; cell < cells.y; cell += LANES) {
        let d = deformed(cell, share);
        var stress = elastic_stress(d.material, d.g);
        if DAMPED {
            stress += viscous_stress(d.material, d.g, d.unmoved, d.viscosity);
        }
        let forces = stress * d.shape * d.material.weight;
        if QUADRATIC {
            store_node_forces(cell, forces);
        } else {
            store_forces(d.slots, forces);
        }
        volume = min(volume, volume_left(d.material, d.g));
        let square = double_dot(d.change, d.change);
        integrals += d.material.weight * vec2f(square, 1.0);
        if WATCHES_STRAIN && !is_sliver(d) {
            strain = max(strain, square);
        }
    }
    let sums = reduce(vec4f(volume, integrals, -strain), vec4(true, false, false, true));
    if lane == 0u {
        cell_sums[group.x] = sums;
    }
}
