// One update of conjugate gradients in the form of Chronopoulos and Gear, whose two sums are both known by now.
// Each workgroup finds the same scalars from them, so no dispatch is spent on that. Iteration 0 only takes the pull
// of the moving pins, and of the jumps, into the residual.

#import solver/nodal/corners
#import solver/nodal/krylov
#import solver/nodal/members
#import solver/nodal/preconditioned

@bind var<storage, read_write> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage> cell_sums: array<f32>;
@records(write) residuals: vec3f;
// The force and the torque of the residual on each aggregate, in its own axes.
@records(write) coarse_residuals: mat2x3f;

// A solve ends when what is left to gain is about this share of its own gain, or would move the body less than
// the step's tolerance.
const FORCING = 1e-3;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    var cg = state.last_cg;
    let running = cg.done == 0u;

    // rᵀz and zᵀHz
    var partial = vec2f(0.0);
    for (var i = lane; i < select(0u, AGGREGATES, running); i += LANES) {
        partial += aggregates[i].sums[0].xy;
    }
    for (var i = lane; i < select(0u, CELL_GROUPS, running); i += LANES) {
        partial.y += cell_sums[i];
    }
    let sums = sum_lanes(partial.xyxy).xy;
    let lifting = cg.iteration == 0u;
    let beta = select(0.0, sums.x / cg.gamma, cg.iteration > 1u);
    let curvature = sums.y - select(0.0, beta * sums.x / cg.alpha, cg.iteration > 1u);
    let sound = sums.x > TINY && curvature > 0.0 && is_finite(curvature);
    let alpha = select(select(0.0, sums.x / curvature, sound), 1.0, lifting);

    let rotation = aggregates[group.x].rotation;
    var force = vec3f(0.0);
    var torque = vec3f(0.0);
    for (var place = lane; place < select(0u, MEMBERS, running && (sound || lifting)); place += LANES) {
        let m = member(group.x, place);
        let v = m.vertex;
        if m.pin == FREE {
            let entry = preconditioned(v);
            let z = entry.z;
            let touch = touch_block(v, entry.touched > 0.0);
            let elastic = sum_corners(m.first, select(m.end, 0u, lifting && !DRIVEN && !JUMPING));
            let search = z + beta * krylov[v].search;
            let image = (elastic + touch * z + m.mass * mass_weight * z) * IN_SPACE + beta * krylov[v].image;
            var residual = krylov[v].residual - alpha * image;
            nodes[v].direction += alpha * search;
            krylov[v].residual = residual;
            krylov[v].search = search;
            krylov[v].image = image;
            set_residuals(v, residual);
            if entry.touched > 0.0 {
                residual -= touch * (symmetric(krylov[v].inverse[0], krylov[v].inverse[1]) * residual);
            }
            let local = residual * rotation;
            force += local;
            torque += cross(m.arm, local);
        }
    }
    let restricted = mat2x3f(sum_lanes(force.xyzz).xyz, sum_lanes(torque.xyzz).xyz);
    if lane == 0u {
        set_coarse_residuals(group.x, restricted);
    }

    if lane == 0u && group.x == 0u && running {
        if !lifting {
            let gain = alpha * sums.x;
            cg.gained += gain;
            // One small gain may be chance, but after two the large ones before them say nothing about what is left.
            cg.recent = select(0.3 * gain + 0.7 * min(cg.recent, 2.0 * max(gain, cg.alpha * cg.gamma)), gain, cg.iteration == 1u);
            let enough = max(FORCING * cg.gained, 0.1 * cg.softest * state.search.wanted * state.search.wanted);
            cg.done = u32(!sound || (cg.iteration >= 4u && left_to_gain(cg) <= enough) || cg.iteration >= counts.cg_iterations);
        }
        state.cg = Cg(cg.done, cg.iteration + 1u, alpha, sums.x, cg.gained, cg.recent, cg.softest);
    }
}
