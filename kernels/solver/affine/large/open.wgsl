// Opens a solve in the large shape, and asks the grid for the forces and the stiffness at the guess. One workgroup.

#import solver/affine/control
#import solver/affine/large/masses
#import solver/affine/large/partials

@table partial_amplitudes;

fn largest_amplitudes() -> vec4f {
    var largest = vec4f(0.0);
    for (var group = 0u; group < select(0u, GROUPS, lane < QUADS); group++) {
        largest = max(largest, partial_amplitudes(group * QUADS + lane));
    }
    return largest;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    let progress = load_progress(index);
    if progress.order == NO_SOLVE {
        return;
    }
    var s = progress.search;
    open_solve(&s, progress.order);
    if CHANGING {
        sum_masses();
        coordinates.mass = own_masses();
        coordinates.amplitude = largest_amplitudes();
    }

    if lane < QUADS {
        state.groups[lane].memory = Memory(coordinates.direction, vec4f(0.0), vec4f(0.0), vec4f(0.0));
    }
    var errand = Errand();
    errand.request = SAMPLED_STIFFNESS;
    store_progress(progress, s, Upkeep(), errand);
}
