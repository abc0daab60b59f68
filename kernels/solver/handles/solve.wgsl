// A whole step on handles, in one workgroup: a quasi-Newton method whose inverse Hessian is renewed by matrix-free
// conjugate gradients. Each pass of the main loop goes once through the map and back, for a trial or for a product.
// A step may take several dispatches, each within its `allowance` of loop iterations.

#import solver/costs
#import solver/handles/ends

var<workgroup> stored: HandleProgress;

// The stages of a step. A dispatch that takes over a search first stands at its pose again. After the search the map
// goes to the result, and once more if that had to be cut short.
const SEARCHING = 0u;
const RESUMING = 1u;
const CLOSING = 2u;
const CUTTING = 3u;
const FINISHED = 4u;

// A linear solve ends when the residual's energy is this share of what it was.
const FORCING = 1e-3;

fn aim_direction(s: ptr<function, Search>) {
    let info = slot_info(lane);
    let is_free = f32(any(info.free > vec3f(0.0)));
    let squared = dot(own.direction, own.direction);
    let squares = vec4f(is_free * squared, (1.0 - is_free) * squared, dot(own.step, own.step), dot(own.pose.xyz, own.pose.xyz));
    let sizes = sqrt(sum_lanes(info.mass * squares) / inputs.mass);
    own.direction = select(vec3f(0.0), own.direction, is_finite(sizes.x + sizes.y));
    let slope = sum_lanes(vec4f(dot(own.gradient * info.free, own.direction))).x;
    var outlook = NO_CONTACT;
    if CONTACT {
        // The networks are left out: this only foresees what a barrier will do.
        publish(own.direction, own.direction);
        set_inner(CHANGE, 0u);
        outlook = look_ahead(*s);
    }
    aim(s, Direction(sizes.x, sizes.y, slope, sizes.z, sizes.w, 0.0), outlook);
}

// Lists the touches at the pose, and returns the sum of their stiffness.
fn find_touches(s: ptr<function, Search>) -> f32 {
    for (var i = lane; CONTACT && i < s.pairs; i += LANES) {
        pairs[i].motion = vertex_motions(pairs[i].vertex)[0] * part_axes(parts[pairs[i].part]);
        pairs[i].heading = vec3f(0.0);
    }
    return store_touches(s);
}

// What a trial that was taken, or a product, tells about the Hessian.
struct Secant {
    step: vec3f,
    change: vec3f,
    // The least product of the two that can be trusted.
    least: f32,
}

// Sets out to find the next direction from the `gradient` of a trial that was taken.
fn begin_solve(p: ptr<function, HandleProgress>, gradient: vec3f, touch_stiffness: f32) -> Secant {
    let free = slot_info(lane).free;
    var upkeep = p.upkeep;
    let is_new = upkeep.made == 0u;
    let plan = plan_upkeep(&upkeep, p.search, touch_stiffness, USUAL_DRIFT);
    p.upkeep = upkeep;
    if plan.stale {
        linearize_cells();
    }
    // An inverse cannot unlearn a contact that has ended, since it hides that direction from the residual.
    let is_spoilt = is_new || p.search.failures > 0u || touch_stiffness < 0.5 * p.stiffest;
    if is_spoilt {
        reset_inverse();
    }
    p.stiffest = max(select(p.stiffest, 0.0, is_spoilt), touch_stiffness);
    p.products = select(3u * SLOTS, 0u, plan.refactor || is_spoilt);
    let least = select(HUGE, -1e-3 * p.search.share * p.search.slope, p.search.lifting == 0u && p.products > 0u);
    let secant = Secant(p.search.share * own.direction * free, (gradient - own.gradient) * free, least);
    own.gradient = gradient;
    own.residual = -gradient * free;
    own.direction = vec3f(0.0);
    return secant;
}

// One iteration of conjugate gradients, from the Hessian times the search direction.
fn take_product(p: ptr<function, HandleProgress>, image: vec3f) -> Secant {
    let dots = sum_lanes(vec4f(dot(own.residual, own.search), dot(image, own.search), 0.0, 0.0));
    let alpha = select(0.0, dots.x / dots.y, dots.y > TINY);
    own.direction += alpha * own.search;
    own.residual -= alpha * image;
    p.products++;
    return Secant(own.search, image, 0.0);
}

// Learns from the secant. Ends the solve if the residual is small, or if it is to have no products.
fn go_on_solving(p: ptr<function, HandleProgress>, secant: Secant) {
    update_inverse(secant.step, secant.change, secant.least);
    let info = slot_info(lane);
    own.search = apply_inverse(own.residual) * info.free;
    let energy = sum_lanes(vec4f(dot(own.residual, own.search))).x;
    p.first_energy = select(p.first_energy, energy, p.products == 0u);
    if p.products >= 3u * SLOTS || energy <= FORCING * p.first_energy {
        let is_pin = lane < SLOTS && all(info.free == vec3f(0.0));
        own.direction = select(own.direction + own.search, step_to_goal() - own.step, is_pin);
        p.search.phase = AIM;
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        stored = state.progress;
    }
    var p = workgroupUniformLoad(&stored);
    var s = p.search;
    if lane < ALL_SLOTS {
        own = state.slots[lane];
    }
    if lane < COLUMN_QUADS {
        inner[LAST].columns[lane] = state.inner.columns[lane];
        inner[CHANGE].columns[lane] = mat3x4f();
    }
    if lane < CODE_QUADS {
        inner[LAST].codes[lane] = state.inner.codes[lane];
        inner[CHANGE].codes[lane] = vec4f(0.0);
    }
    if p.upkeep.turn == 0u {
        p.instances = begin_step(guess_weights(s));
        p.stage = SEARCHING;
        begin_search(&s);
    } else if p.stage == SEARCHING {
        p.stage = RESUMING;
    }
    if lane == 0u || (lane >= SLOTS && lane < ALL_SLOTS && (lane - SLOTS) % 2u == 0u) {
        strengths[select((lane - SLOTS) / 2u + 1u, 0u, lane == 0u)] = select(own.strength, 1.0, lane == 0u);
    }
    if lane < ALL_SLOTS {
        poses[lane] = stepped(own.step);
    }

    workgroupBarrier();
    copy_inner(LAST);

    let is_last = p.upkeep.turn + 1u == costs.turns;
    for (var spent = 0u; p.stage != FINISHED && (is_last || spent < costs.allowance);) {
        if p.stage == SEARCHING && spent >= costs.allowance {
            p.stage = CLOSING;
        }
        if p.stage == SEARCHING && s.phase == AIM {
            aim_direction(&s);
            if s.phase == DONE {
                own.step += s.share * own.direction;
                p.stage = CLOSING;
            }
        }

        let is_trial = p.stage == SEARCHING && s.phase == TRY;
        let is_product = p.stage == SEARCHING && s.phase == SOLVE;
        let which = u32(is_product);
        publish(own.search, own.search);
        if lane < ALL_SLOTS {
            poses[lane] = stepped(own.step + select(0.0, s.share, is_trial) * own.direction);
        }
        set_inner(which, p.instances);
        if CONTACT && is_trial {
            let reach = s.reach;
            find_pairs(&s, moved());
            spent += u32(s.reach != reach) * costs.per_cull;
        }
        if FIELD {
            storageBarrier();
            dent_sites(s.pairs, (NODES + s.pairs + counts.pulls) * u32(!is_product && p.stage != RESUMING), is_trial);
            spent += u32(is_trial) * costs.per_extra;
        }
        move_nodes(which);
        let volume = stress_cells(CELLS * u32(is_trial));
        stiffen_cells(CELLS * u32(is_product));
        var touch_stiffness = 0.0;
        if is_trial {
            touch_stiffness = find_touches(&s);
        }
        let count = (NODES + s.touches) * u32(p.stage == SEARCHING);
        load_sites(which, count);
        pull_sites(count);
        let pulled = pull_to_slots(p.instances * u32(p.stage == SEARCHING)) + pull_to_colliders(count * u32(is_trial));
        // Only a pass at a new pose visits the pairs.
        spent += rows_of(s.pairs) * costs.per_pair_row * u32(!is_product && p.stage != RESUMING);
        spent += costs.per_pass + rows_of(max(s.touches, counts.pulls)) * costs.per_touch_row;

        let free = slot_info(lane).free;
        var secant = Secant();
        if is_trial {
            let found = reduce(vec4f(dot(pulled * free, own.direction), volume, 0.0, 0.0), vec4(false, true, false, false));
            judge(&s, found.x, found.y);
            own.step += select(s.share, 0.0, s.phase == TRY) * own.direction;
            p.stage = select(SEARCHING, CLOSING, s.phase == DONE);
        } else if !is_product {
            if CONTACT && p.stage == CLOSING {
                keep_clear(&s, 0.0);
            }
            own.step *= select(1.0, kept_share(s), p.stage == CLOSING);
            p.stage = select(select(FINISHED, CUTTING, p.stage == CLOSING && kept_share(s) < 1.0), SEARCHING, p.stage == RESUMING);
            if p.stage == FINISHED {
                s.non_finite |= u32(!is_finite(sum_lanes(vec4f(dot(own.step, own.step))).x));
                end_search(&s);
                p.upkeep = closed_upkeep(p.upkeep, s);
                end_step();
            }
        }
        if (is_trial || is_product) && s.phase == SOLVE {
            p.search = s;
            if is_trial {
                secant = begin_solve(&p, pulled, touch_stiffness);
                spent += u32(p.upkeep.age == 0u) * costs.per_stiffness;
            } else {
                secant = take_product(&p, pulled * free);
            }
            go_on_solving(&p, secant);
            s = p.search;
        }
    }

    p.search = s;
    p.upkeep.turn = (p.upkeep.turn + 1u) % costs.turns;
    if lane < ALL_SLOTS {
        state.slots[lane] = own;
    }
    if lane == 0u {
        state.progress = p;
    }
}
