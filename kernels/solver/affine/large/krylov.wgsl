// One turn of the large shape, for more unknowns than one workgroup can invert the Hessian of: Newton's method with
// matrix-free conjugate gradients. A turn takes one trial or one product from the grid, and asks for the next.
//
// The preconditioner is the diagonal tiles of inertia and elasticity, so a basis of vibration modes suits it best.
// Contact stays out of it: that is stiff in few directions, each of which costs one iteration.

#import lib/tiles
#import solver/affine/costs
#import solver/affine/large/sums
#import solver/affine/steps

@records partial_stiffness: mat4x4f;
// The inverse of each diagonal tile.
@bind var<storage, read_write> preconditioner: array<mat4x4f, QUADS>;
// The Hessian of each touch times its spot's motion.
@bind var<storage, read_write> touch_forces: array<vec3f>;

// A linear solve ends when the residual's energy is this share of what it was.
const FORCING = 1e-4;

var<private> memory: Memory;

fn take_trial(s: ptr<function, Search>, elastic: PartialForce) {
    let step = coordinates.step + s.share * coordinates.direction;
    publish(coordinates.position + step, vec4f(0.0));
    let touch_stiffness = list_touches(s);
    let gradient = inputs.mass_weight * step - coordinates.load + elastic.force + sum_slices(pull_touches(s.touches));
    let trial = finish_trial(gradient, elastic.volume, touch_stiffness);
    judge(s, trial.slope, trial.volume);
    if s.phase != TRY {
        coordinates.step = step;
    }
}

// The first product is with the way that the held coordinates have to go.
fn begin_linear_solve() {
    coordinates.gradient = trial_gradient;
    coordinates.direction = vec4f(0.0);
    memory.residual = -trial_gradient;
    memory.probe = left_to_goal();

    var tile = mat4x4f();
    for (var group = 0u; group < select(0u, GROUPS, lane < QUADS); group++) {
        tile += partial_stiffness(group * QUADS + lane);
    }
    tile = with_mass(tile, inputs.mass_weight + inputs.shift, 1e-6);
    if lane < QUADS {
        preconditioner[lane] = exchanged(array(tile, tile, tile, tile), true, true);
    }
}

// Σ Bᵀ H B times the probe, over the first `count` touches.
fn times_touches(count: u32) -> vec4f {
    publish(memory.probe, vec4f(0.0));
    for (var i = lane; i < count; i += LANES) {
        let spot = spot_of(i);
        var motion = vec3f(0.0);
        for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
            motion += published[0][quad] * spot_rows(spot, quad);
        }
        touch_forces[i] = symmetric(touches[i].diagonal, touches[i].off_diagonal) * motion;
    }
    storageBarrier();
    var sums = mat4x4f();
    for (var i = slice_of_lane(); i < count; i += SLICES) {
        sums += pull_spot(spot_of(i), touch_forces[i]);
    }
    return sum_slices(sums);
}

// Σ k Bᵀg gᵀB times the probe, over the shortened cables.
fn times_cables() -> vec4f {
    var product = vec4f(0.0);
    for (var actuator = 0u; SHORTENED && actuator < ACTUATORS; actuator = rolled(actuator + 1u)) {
        let nodes = nodes_of_actuator(actuator);
        let stiffness = noted_stiffness(actuator);
        var gradient = vec4f(0.0);
        for (var node = nodes.x; node < select(0u, nodes.y, stiffness > 0.0 && lane < QUADS); node++) {
            gradient += basis_rows(touches[node].vertex, lane) * noted_unit_force(node);
        }
        product += stiffness * gradient * sum_lanes(vec4f(dot(gradient, memory.probe))).x;
    }
    return product;
}

// One iteration of conjugate gradients, from the stiffness times the probe. True if the solve is done.
fn take_product(errand: ptr<function, Errand>, elastic: vec4f, touch_count: u32) -> bool {
    let whole = elastic + (inputs.mass_weight + inputs.shift) * memory.probe + times_touches(touch_count) + times_cables();
    let image = select(vec4f(0.0), whole, lane < FREE_QUADS);
    let curvature = sum_lanes(vec4f(dot(image, memory.probe))).x;
    let is_first = errand.products == 0u;
    let share = select(errand.energy / max(curvature, TINY), 1.0, is_first);
    coordinates.direction += share * memory.probe;
    memory.residual -= share * image;

    let preconditioned = preconditioner[min(lane, QUADS - 1u)] * memory.residual;
    let energy = sum_lanes(vec4f(dot(memory.residual, preconditioned))).x;
    memory.probe = preconditioned + select(energy / max(errand.energy, TINY), 0.0, is_first) * memory.probe;
    errand.first_energy = select(errand.first_energy, energy, is_first);
    errand.energy = energy;
    errand.products++;
    return !(energy > FORCING * errand.first_energy) || errand.products > counts.cg_iterations;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    let progress = load_progress(index);
    var errand = progress.errand;
    if errand.request == NOTHING {
        return;
    }
    var s = progress.search;
    var upkeep = progress.upkeep;
    if lane < QUADS {
        memory = state.groups[lane].memory;
    }
    upkeep.turn++;
    let elastic = sum_forces();

    if errand.request == PRODUCT {
        let is_solved = take_product(&errand, elastic.force, s.touches);
        s.phase = select(SOLVE, AIM, is_solved);
    }
    if s.phase == AIM {
        aim_direction(&s, length(progress.shift));
        coordinates.step += select(0.0, s.share, s.phase == DONE) * coordinates.direction;
    }
    if errand.request != PRODUCT {
        take_trial(&s, elastic);
        if s.phase == SOLVE {
            begin_linear_solve();
            errand.products = 0u;
        }
    }

    errand.request = select(FORCES, PRODUCT, s.phase == SOLVE);
    memory.probe = select(coordinates.step + s.share * coordinates.direction, memory.probe, s.phase == SOLVE);
    if s.phase == DONE || upkeep.turn == costs.turns {
        close_solve(&s);
        errand.request = NOTHING;
    }
    if lane < QUADS {
        state.groups[lane].memory = memory;
    }
    store_progress(progress, s, upkeep, errand);
}
