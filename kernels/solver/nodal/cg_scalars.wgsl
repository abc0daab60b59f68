// The scalars of conjugate gradients, in the form of Chronopoulos and Gear. The kernel that imports this binds `state`.

#import solver/nodal/records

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
