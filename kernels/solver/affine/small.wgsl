// The small shape: a body's whole solve in one workgroup. It keeps its stiffness across steps, and with a fixed
// basis its inverse Hessian too.
//
// Where loops are limited a solve may take several dispatches. The first opens it, and the last closes it.

#import solver/affine/newton
#import solver/affine/stiffness
#import solver/affine/weights

fn store_stiffness(row: u32, column: u32, tile: mat4x4f) {
    tiles[STIFFNESS][row * QUADS + column] = tile;
}

fn store_mass(row: u32, column: u32, tile: mat4x4f) {
    tiles[MASSES][row * QUADS + column] = tile;
}

// A basis that lasts one step begins with the stiffness of a sample, and goes on with that unless it fails.
fn renew_stiffness(is_first: bool) {
    assemble_stiffness(select(1u, sample_stride(point_range.y), is_first));
}

fn evaluate(s: ptr<function, Search>) -> Trial {
    let step = coordinates.step + s.share * coordinates.direction;
    let inertia = times_mass(inputs.mass_weight * step - coordinates.load);
    let volume = store_stresses(step);
    let touch_stiffness = list_touches(s);
    return finish_trial(inertia + sum_slices(pull_stresses() + pull_touches(s.touches)), volume, touch_stiffness);
}

fn weigh_basis() {
    assemble_masses(vec2u(0u, POINT_MASSES));
    storageBarrier();
    coordinates.mass = own_masses();
    if CONTACT {
        coordinates.amplitude = largest_motions(vec2u(0u, counts.touchable));
    }
}

// For all lanes to read, since a method's stages may have moved it.
fn store_start() {
    storageBarrier();
    if lane < QUADS {
        state.groups[lane].coordinates.position = coordinates.position;
    }
    storageBarrier();
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    let progress = load_progress(index);
    if CHANGING && progress.order == NO_SOLVE {
        return;
    }
    var s = progress.search;
    var upkeep = progress.upkeep;
    point_range = vec2u(0u, progress.points);

    if upkeep.turn == 0u {
        open_solve(&s, progress.order);
        if CHANGING {
            // The stiffness of the last basis serves on, unless that was another altogether. Its inverse does not.
            weigh_basis();
            upkeep.made *= u32(!RENEWED);
            upkeep.mass_weight = -1.0;
        }
        store_start();
    }
    minimize(&s, &upkeep, length(progress.shift));

    upkeep.turn = (upkeep.turn + 1u) % costs.turns;
    if upkeep.turn == 0u {
        close_solve(&s);
        upkeep = closed_upkeep(upkeep, s);
    }
    store_progress(progress, s, upkeep, progress.errand);
}
