// A whole step in a subspace, in one workgroup: Newton's method, with an inverse Hessian that is kept across steps
// while BFGS updates can make up for its age. A step may take several dispatches, each within its `allowance` of loop
// iterations; the first begins it, and the last ends it.

#import solver/cull
#import solver/subspace/begin
#import solver/subspace/hessian

// Upper bounds on the loop iterations of one invocation.
struct Costs {
    turns: u32,
    // A pass of the main loop begins only while the dispatch has spent less than this.
    allowance: u32,
    per_pass: u32,
    per_stiffness: u32,
    per_inverse: u32,
    per_cull: u32,
    // For each `LANES` pairs when a direction is new, and for each `LANES` pairs or pulls in a trial.
    per_pair_row: u32,
    per_touch_row: u32,
}

@bind var<uniform> costs: Costs;
// The coordinates that put the movable pins at their targets.
@bind var<uniform> driven: array<vec4f, QUADS>;
@bind var<storage, read_write> state: SubspaceState;
var<workgroup> stored: Progress;

// About how many iterations cost as much as a new Hessian.
const REFRESH_COST = 6u;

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
        outlook = look_ahead(s, max(sums.x, sums.y));
    }
    aim(s, Direction(sizes.x, sizes.y, sums.z, sizes.z, sizes.w, travelled), outlook);
}

// Brings the inverse up to date after `trial` was taken, and returns what that cost.
fn keep_up(u: ptr<function, Upkeep>, s: Search, trial: Trial) -> u32 {
    let first = s.iteration == 1u;
    let slow = s.size > 0.5 * u.last_size && s.size > 4.0 * s.wanted;
    let failing = s.failures > 0u || u.age >= REFRESH_COST + 2u || (u.age >= 1u && s.cautious != 0u) || (u.age >= 2u && slow);
    // A guess can be far more strained than any solution, so an inverse that is due waits for the second iteration.
    let stale = select(failing || u.debt >= REFRESH_COST, u.made == 0u, first);
    // Contacts come and go much faster than the elastic stiffness changes.
    let now = vec2f(inputs.mass_weight, trial.touch_stiffness);
    let then = vec2f(u.mass_weight, u.touch_stiffness);
    let refactor = stale || s.cautious != 0u || any(abs(now - then) > 0.2 * min(now, then));
    u.age = select(select(u.age + 1u, 1u, first), 0u, stale);
    u.last_size = select(s.size, HUGE, first);
    if stale {
        assemble_stiffness();
        u.made = 1u;
        u.debt = select(0u, REFRESH_COST, first);
        u.fewest = 0xffffffffu;
    }
    if refactor {
        assemble_hessian(s.touches, select(1e-6, 1e-3, s.failures > 0u));
        invert_hessian();
        u.mass_weight = now.x;
        u.touch_stiffness = now.y;
    } else if s.lifting == 0u {
        update_inverse(s.share * own.direction, trial.gradient - own.gradient, s.share * s.slope);
    }
    return u32(stale) * costs.per_stiffness + u32(refactor) * (costs.per_inverse + rows_of(LOWER_TILES) * s.touches);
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
    p.upkeep.fewest = min(p.upkeep.fewest, s.iteration);
    p.upkeep.debt += select(REFRESH_COST, s.iteration - p.upkeep.fewest, s.converged != 0u);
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
    if lane < QUADS {
        own = state.coordinates[lane];
    }

    if FLOATING && upkeep.turn == 0u {
        float_frame(guess_weights(s));
    }
    if lane < QUADS {
        published[POSITION][lane] = own.position;
    }
    workgroupBarrier();
    if upkeep.turn == 0u {
        begin_loads(guess_weights(s));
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
        work += costs.per_pass + (rows_of(s.pairs) + rows_of(inputs.pulls)) * costs.per_touch_row + s.touches / SLICES;
        if s.phase != TRY {
            own.step += s.share * own.direction;
        }
        if s.phase == SOLVE {
            work += keep_up(&upkeep, s, trial);
            own.gradient = trial.gradient;
            let to_go = select(vec4f(0.0), driven[min(lane, QUADS - 1u)] - own.position - own.step, lane >= FREE_QUADS && lane < QUADS);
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
        state.progress = Progress(progress.search, frame, frame_shift, progress.upkeep);
    }
}
