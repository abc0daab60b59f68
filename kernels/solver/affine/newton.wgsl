// Newton's method within one workgroup, with an inverse Hessian that is kept while BFGS updates can make up for its
// age.
//
// The kernel that imports this gives `evaluate(search)`, which finds the gradient at the share of the direction that
// is on trial, and `renew_stiffness(is_first)`.

#import solver/affine/costs
#import solver/affine/inverse
#import solver/affine/steps

// The share by which the touches' stiffness may drift before the inverse is made anew. An inverse that still holds a
// vertex which has let go gives a small direction, and so ends the step too early. Beside all that a changing basis
// costs, a new one costs little.
const DRIFT = select(USUAL_DRIFT, 0.03, CHANGING);

// Σ k Bᵀg gᵀB over the shortened cables that are taut.
fn cable_tile(place: vec2u) -> mat4x4f {
    var tile = mat4x4f();
    for (var actuator = 0u; SHORTENED && actuator < ACTUATORS; actuator = rolled(actuator + 1u)) {
        let nodes = nodes_of_actuator(actuator);
        let stiffness = noted_stiffness(actuator);
        var gradients = mat2x4f();
        for (var node = nodes.x; node < select(0u, nodes.y, stiffness > 0.0); node++) {
            let vertex = touches[node].vertex;
            let force = noted_unit_force(node);
            gradients += mat2x4f(basis_rows(vertex, place.x) * force, basis_rows(vertex, place.y) * force);
        }
        tile += outer_tile(stiffness * gradients[0], gradients[1]);
    }
    return tile;
}

// K + mass_weight M + Σ Bᵀ H B over the first `count` touches, with the cables.
fn assemble_hessian(count: u32, margin: f32) {
    for (var item = lane; item < LOWER_TILES; item += LANES) {
        let place = lower_tile(item);
        var tile = tiles[STIFFNESS][place.x * QUADS + place.y] + mass_tile(place.x, place.y) * (inputs.mass_weight + inputs.shift);
        tile += cable_tile(place);
        for (var i = ACTUATED; i < count; i++) {
            // On a wide workgroup most of the list is padding.
            let diagonal = touches[i].diagonal;
            if !WIDE || any(diagonal != vec3f(0.0)) {
                let spot = spot_of(i);
                let block = symmetric(diagonal, touches[i].off_diagonal);
                tile += spot_rows(spot, place.x) * block * transpose(spot_rows(spot, place.y));
            }
        }
        store_hessian(place.x, place.y, tile, margin);
    }
}

// Brings the inverse up to date after `trial` was taken, and returns what that cost.
fn keep_up(upkeep: ptr<function, Upkeep>, s: Search, trial: Trial) -> u32 {
    // A basis that lasts one step has run up no debt.
    let is_first = RENEWED && upkeep.made == 0u;
    let plan = plan_upkeep(upkeep, s, trial.touch_stiffness, DRIFT);
    upkeep.debt *= u32(!is_first);
    if plan.stale {
        renew_stiffness(is_first);
    }
    // A cable is so stiff that its direction must be the present one.
    let refactors = plan.refactor || SHORTENED;
    if refactors {
        assemble_hessian(s.touches, select(1e-6, 1e-3, s.failures > 0u));
        invert_hessian();
    } else if s.lifting == 0u {
        update_inverse(s.share * coordinates.direction, trial_gradient - coordinates.gradient, s.share * s.slope);
    }
    return u32(plan.stale) * costs.per_stiffness + u32(refactors) * (costs.per_inverse + rows_of(LOWER_TILES) * (s.touches - ACTUATED));
}

// A row of patches takes no more loops than three of pairs, besides its search.
fn pair_rows(s: Search) -> u32 {
    return rows_of(s.pairs) + 3u * rows_of(s.patches);
}

// Goes on until the search is done, or until this dispatch has spent its allowance of loop iterations.
fn minimize(s: ptr<function, Search>, upkeep: ptr<function, Upkeep>, travelled: f32) {
    for (var spent = 0u; s.phase != DONE && spent < costs.allowance;) {
        // Bound a new direction. One that is small enough is the last.
        if s.phase == AIM {
            let reach = s.reach;
            aim_direction(s, travelled);
            spent += u32(s.reach != reach) * costs.per_cull + pair_rows(*s) * costs.per_pair_row + s.search_loops;
        }
        if s.phase == DONE {
            coordinates.step += s.share * coordinates.direction;
            break;
        }

        // Try a share of it.
        let trial = evaluate(s);
        judge(s, trial.slope, trial.volume);
        spent += costs.per_pass + (pair_rows(*s) + rows_of(counts.pulls + 3u * cushion_count())) * costs.per_touch_row + s.touches / SLICES;
        if s.phase != TRY {
            coordinates.step += s.share * coordinates.direction;
        }

        // Find the next direction.
        if s.phase == SOLVE {
            spent += keep_up(upkeep, *s, trial);
            coordinates.gradient = trial_gradient;
            coordinates.direction = apply_inverse(left_to_goal() - coordinates.gradient) + left_to_goal();
            s.phase = AIM;
        }
    }
}
