// A whole step in a subspace, in one workgroup: Newton's method, with an inverse Hessian that is kept across steps
// while BFGS updates can make up for its age. A step may take several dispatches, each within its `allowance` of loop
// iterations; the first begins it, and the last ends it.

#import solver/costs
#import solver/cull
#import solver/subspace/begin
#import solver/subspace/hessian

// The coordinates that put the movable pins at their targets.
@bind var<uniform> driven: array<vec4f, QUADS>;
@bind var<storage, read_write> state: SubspaceState;
var<workgroup> stored: Progress;

// The points in a sample of the stiffness, for each coordinate.
const SAMPLES = 24u;

fn aim_direction(s: ptr<function, Search>, travelled: f32) {
    let free = f32(lane < FREE_QUADS);
    let squared = dot(own.direction, own.direction);
    let squares = vec4f(free * squared, (1.0 - free) * squared, dot(own.step, own.step), dot(own.position, own.position));
    let sizes = sqrt(sum_lanes(squares) / inputs.mass);
    own.direction = select(vec4f(0.0), own.direction, is_finite(sizes.x + sizes.y));
    let amplitudes = own_amplitudes();
    let reaches = vec2f(dot(amplitudes, abs(own.step)), dot(amplitudes, abs(own.step + own.direction)));
    let sums = sum_lanes(vec4f(reaches, dot(own.gradient, own.direction), 0.0));
    var outlook = NO_CONTACT;
    if CONTACT {
        publish(own.step, own.direction);
        find_pairs(s, max(sums.x, sums.y));
        outlook = look_ahead(*s);
    }
    // The coordinates of a moving basis do not tell the size of the deformation.
    aim(s, Direction(sizes.x, sizes.y, sums.z, sizes.z, select(sizes.w, 0.1 * inputs.diagonal, MOVING), travelled), outlook);
}

// Brings the inverse up to date after `trial` was taken, and returns what that cost.
fn keep_up(u: ptr<function, Upkeep>, s: Search, trial: Trial) -> u32 {
    // A basis that lasts one step begins with the stiffness of a sample, and goes on with that unless it fails.
    let is_renewed = MOVING && u.made == 0u;
    // An inverse that still holds a vertex which has let go gives a small direction, and so ends the step too early.
    // Beside a pass over the cells of a moving basis, a new one costs little.
    let plan = plan_upkeep(u, s, trial.touch_stiffness, select(USUAL_DRIFT, 0.03, MOVING));
    u.debt *= u32(!is_renewed);
    if plan.stale {
        assemble_stiffness(max(select(0u, points / (4u * QUADS * SAMPLES), is_renewed), 1u));
    }
    if plan.refactor {
        assemble_hessian(s.touches, select(1e-6, 1e-3, s.failures > 0u));
        invert_hessian();
    } else if s.lifting == 0u {
        update_inverse(s.share * own.direction, trial_gradient - own.gradient, s.share * s.slope);
    }
    return u32(plan.stale) * costs.per_stiffness + u32(plan.refactor) * (costs.per_extra + rows_of(LOWER_TILES) * s.touches);
}

fn end_step(p: ptr<function, Progress>) {
    var s = p.search;
    if CONTACT {
        publish(own.step, vec4f(0.0));
        keep_clear(&s, 0.0);
        own.step *= kept_share(s);
    }
    s.non_finite |= u32(!is_finite(sum_lanes(own.step * own.step).x));
    end_search(&s);
    p.search = s;
    p.upkeep = closed_upkeep(p.upkeep, s);
    let velocity = inputs.rate * (own.step - own.history * inputs.still);
    let acceleration = inputs.inertia * (own.step - own.history * inputs.coasting);
    own.history = mat4x4f(velocity, own.step, velocity - own.history[0], acceleration);
    own.position += own.step;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        stored = state.progress;
    }
    var progress = workgroupUniformLoad(&stored);
    var s = progress.search;
    var upkeep = progress.upkeep;
    frame = progress.rotation;
    frame_shift = progress.shift;
    points = progress.points;
    if lane < QUADS {
        own = state.coordinates[lane];
    }

    if FLOATING && !MOVING && upkeep.turn == 0u {
        float_frame(guess_weights(s));
    }
    if lane < QUADS {
        published[POSITION][lane] = own.position;
    }
    workgroupBarrier();
    if upkeep.turn == 0u {
        if !MOVING {
            begin_loads(guess_weights(s));
        }
        own.step = vec4f(0.0);
        begin_search(&s);
    }

    for (var work = 0u; s.phase != DONE && work < costs.allowance;) {
        if s.phase == AIM {
            let reach = s.reach;
            aim_direction(&s, length(progress.shift));
            work += u32(s.reach != reach) * costs.per_cull + rows_of(s.pairs) * costs.per_pair_row;
        }
        if s.phase == DONE {
            own.step += s.share * own.direction;
            break;
        }
        let trial = evaluate(&s);
        judge(&s, trial.slope, trial.volume);
        work += costs.per_pass + (rows_of(s.pairs) + rows_of(counts.pulls)) * costs.per_touch_row + s.touches / SLICES;
        if s.phase != TRY {
            own.step += s.share * own.direction;
        }
        if s.phase == SOLVE {
            work += keep_up(&upkeep, s, trial);
            own.gradient = trial_gradient;
            let to_go = select(vec4f(0.0), driven[min(lane, QUADS - 1u)] - own.position - own.step, !MOVING && lane >= FREE_QUADS && lane < QUADS);
            own.direction = apply_inverse(to_go - own.gradient) + to_go;
            s.phase = AIM;
        }
    }

    upkeep.turn = (upkeep.turn + 1u) % costs.turns;
    progress.search = s;
    progress.upkeep = upkeep;
    if upkeep.turn == 0u {
        end_step(&progress);
    }
    if lane < QUADS {
        state.coordinates[lane] = own;
    }
    if lane == 0u {
        state.progress = Progress(progress.search, frame, frame_shift, progress.upkeep, points);
    }
}
