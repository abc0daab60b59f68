// Hands the forces of actuators, pulls and pairs at a trial to their vertices, and lists those of patches. One workgroup.

#import physics/expectation
#import solver/nodal/control
#import solver/nodal/courses
#import solver/nodal/patch_terms
#import solver/touches
#import $ACTUATION

@bind var<storage, read_write> nodes: array<Node>;

// That of the direction which is on trial.
var<private> trial_share: f32;

fn trial_displacement(vertex: u32) -> vec3f {
    return starts(vertex) + trial_step(vertex, trial_share);
}

// The touches of a vertex are side by side, and the first adds them all.
fn hand_over(first: u32, end: u32) {
    storageBarrier();
    for (var i = first + lane; i < end; i += LANES) {
        let vertex = touches[i].vertex;
        if i == first || touches[i - 1u].vertex != vertex {
            var sum = nodes[vertex].touch;
            for (var j = i; j < end && touches[j].vertex == vertex; j++) {
                sum += mat3x3f(touches[j].gradient, touches[j].diagonal, touches[j].off_diagonal);
            }
            nodes[vertex].touch = sum;
        }
    }
}

// The touch of a pair at the trial. A direction's first trial keeps the model of the last one that was taken.
fn expectant_touch(i: u32, s: Search) -> Touch {
    let pair = pairs[i];
    var model = pair.model;
    if s.trials == 0u {
        model = pair.trial_model;
        pairs[i].model = model;
    }
    let before = pair.start + pair.motion;
    let change = s.share * pair.heading;
    let found = guarded_distance(parts[pair.part].shape, pair.carried, pair.guard, before + change);

    let normal = expectant_derivatives(found.w, inputs.gap, s.stiffness, model.force - dot(model.fall, change));
    // No solve has expected anything of the guess, and one whose direction was cut short was wrong.
    let is_trusted = s.iteration > 0u && s.trials == 0u;
    let grip = next_grip(model.grip, before, change, pair.normal, inputs.sticking) * f32(is_trusted);
    pairs[i].trial_model = PairModel(grip, -normal.x, normal.y * found.xyz);
    return touch_from(pair, found, normal, gripping_friction(before + change, pair.normal, pair.limit, inputs.sticking, grip));
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var s = load_search();
    if s.phase != TRY {
        return;
    }
    trial_share = s.share;
    store_actuator_touches();
    let pull_count = counts.pulls;
    for (var i = lane; i < pull_count; i += LANES) {
        touches[ACTUATED + i] = touch_of_pull(pulls[i], trial_displacement(pulls[i].vertex));
    }
    let first_pair = ACTUATED + pull_count;
    var least_gap = 1.0;
    for (var i = lane; CONTACT && i < s.pairs; i += LANES) {
        let touch = expectant_touch(i, s);
        touches[first_pair + i] = touch;
        least_gap = min(least_gap, touch.gap_share);
    }
    s.touches = first_pair + s.pairs;

    for (var actuator = 0u; actuator < ACTUATORS; actuator = rolled(actuator + 1u)) {
        let range = nodes_of_actuator(actuator);
        hand_over(range.x, range.y);
    }
    hand_over(ACTUATED, first_pair);
    hand_over(first_pair, s.touches);
    if FEATURES {
        least_gap = min(least_gap, list_patch_terms(&s));
    }
    s.least_gap = reduce(vec4f(least_gap), vec4(true)).x;
    store_search(s);
}
