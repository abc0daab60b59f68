// Gathers the product onto the coarse level, a workgroup for each of its aggregates. One more finds the scalars of
// conjugate gradients, in the form of Chronopoulos and Gear, whose two sums are both known by now.

#import solver/nodal/state

// A vertex that an aggregate moves.
struct Follower {
    vertex: u32,
    weight: f32,
}

@bind var<storage, read_write> state: NodalState;
@records followers: Follower;
// Those of each aggregate. The last workgroup has none.
@records follower_ranges: vec2u;
@records linearized: Linearized;
@records coarse_products: vec3f;
// The force and the torque on each aggregate, in its turned axes.
@records(write) coarse_loads: mat2x3f;

// A solve ends when what is left to gain is the share `FORCING_TERM` of its own gain, or is so little that even the softest
// motion would stay within the step's tolerance. This share of that leaves `aim` room to agree.
const WITHIN_TOLERANCE = 0.9;
// Between bodies, new contacts cut most directions short, so a solve is worth less.
const SLACK = select(1.0, 4.0, EXTENDED);
const LEAST_ITERATIONS = 2u;

// From γ = rᵀz and zᵀHz.
fn advanced_cg(last: Cg, gamma: f32, z_curvature: f32) -> Cg {
    var cg = last;
    cg.iteration++;
    cg.alpha = 1.0;
    if last.iteration == 0u {
        return cg;
    }
    cg.gamma = gamma;
    cg.beta = select(0.0, gamma / last.gamma, last.iteration > 1u);
    let curvature = z_curvature - cg.beta * gamma / last.alpha;
    let is_sound = gamma > TINY && curvature > 0.0 && is_finite(curvature);
    cg.alpha = select(0.0, gamma / curvature, is_sound);

    // One small gain may be chance, but after two the large ones before them say nothing about what is left.
    let gain = cg.alpha * gamma;
    cg.gained += gain;
    cg.recent = select(0.3 * gain + 0.7 * min(last.recent, 2.0 * max(gain, last.alpha * last.gamma)), gain, last.iteration == 1u);
    let enough = max(SLACK * FORCING_TERM * cg.gained, WITHIN_TOLERANCE * cg.softest * state.search.wanted * state.search.wanted);
    let is_solved = last.iteration >= LEAST_ITERATIONS && left_to_gain(cg) <= enough;
    cg.done = u32(!is_sound || is_solved || last.iteration >= counts.cg_iterations);
    return cg;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let is_running = state.last_cg.done == 0u;
    let steers = group.x == COARSE;
    let aggregate = min(group.x, AGGREGATES - 1u);
    let centre = aggregates[aggregate].centre;

    // The fourth words sum γ and zᵀHz.
    var force = vec4f(0.0);
    var torque = vec4f(0.0);
    let range = follower_ranges(group.x);
    for (var i = range.x + lane; i < select(0u, range.y, is_running); i += LANES) {
        let follower = followers(i);
        let pull = follower.weight * coarse_products(follower.vertex);
        force += vec4f(pull, 0.0);
        torque += vec4f(cross(linearized(follower.vertex).position - centre, pull), 0.0);
    }
    for (var i = lane; i < select(0u, AGGREGATES, is_running && steers); i += LANES) {
        force.w += aggregates[i].sums[0].x;
        torque.w += aggregates[i].sums[0].y;
    }
    force = sum_lanes(force);
    torque = sum_lanes(torque);

    let rotation = aggregates[aggregate].rotation;
    if lane == 0u {
        set_coarse_loads(group.x, mat2x3f(force.xyz * rotation, torque.xyz * rotation));
    }
    if lane == 0u && is_running && steers {
        state.cg = advanced_cg(state.last_cg, force.w, torque.w);
    }
}
