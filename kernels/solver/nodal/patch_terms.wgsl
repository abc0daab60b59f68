// Lists the touches of the patches at a trial in full order, patch by patch, for `patch_forces` to gather.

#import physics/expectation
#import solver/nodal/slot_models
#import solver/touches

// The first patch of each element, if it has any.
@records(write) first_patches: u32;

// Writes the normal force and the friction of a slot from `first` on, and returns its distance as a share of the gap.
fn list_slot(i: u32, place: u32, first: u32, s: Search) -> f32 {
    let slot = patches[i].slots[place];
    let before = as_matrix(patches[i].paths);
    let change = as_matrix(patches[i].headings) * s.share;
    let found = separation_of_slot(i, slot, before + change);

    // A direction's first trial keeps the model of the last one that was taken.
    let index = SLOTS_OF_PATCH * i + place;
    let owner = vec2u(patches[i].head.element, slot.feature);
    let kept = slot_models[index];
    var model = kept.model;
    if s.trials == 0u {
        model = kept.trial_model;
    }
    let is_known = s.iteration > 0u && all(kept.owner == owner);
    if !is_known {
        model = PairModel(vec3f(0.0), slot.force, vec3f(0.0));
    }

    let expected = model.force - dot(model.fall, change * corner_weights(found.shares));
    let normal = expectant_derivatives(found.apart, inputs.gap, s.stiffness, expected);
    touches[first] = pressing_touch(i, found, normal);

    let weights = corner_weights(slot.shares);
    let grip = next_grip(model.grip, before * weights, change * weights, slot.normal, inputs.sticking) * f32(is_known && s.trials == 0u);
    let limit = friction_between(parts[patches[i].head.part], vertices_of_patch(i).x) * slot.force;
    let rubbing = gripping_friction((before + change) * weights, slot.normal, limit, inputs.sticking, grip);
    touches[first + 1u] = touch_on_patch(i, slot.shares, rubbing.gradient, rubbing.hessian);

    // The point that touches a ball slides as the face tilts, which curves the distance.
    let tilt_stiffness = tilts_of_patch(i, before + change, found.shares) * clamp(expected, 0.0, -normal.x);

    slot_models[index] = SlotModel(model, PairModel(grip, -normal.x, normal.y * found.normal), tilt_stiffness, owner);
    return found.apart / inputs.gap;
}

// Adds them to the touches so far, and returns the least distance of this lane's as a share of the gap.
fn list_patch_terms(s: ptr<function, Search>) -> f32 {
    let run = rows_of(s.patches);
    let end = min((lane + 1u) * run, s.patches);
    var count = 0u;
    for (var i = lane * run; i < end; i++) {
        count += 2u * patches[i].head.slots;
    }

    // A patch whose terms find no room is left out, and reported.
    var next = s.touches + sum_before(count);
    var least_gap = 1.0;
    var listed_end = s.touches;
    for (var i = lane * run; i < end; i++) {
        let head = patches[i].head;
        let has_room = next + 2u * head.slots <= TOUCH_ROOM;
        patches[i].head.first_touch = select(TOUCH_ROOM, next, has_room);
        if i == 0u || patches[i - 1u].head.element != head.element {
            set_first_patches(head.element, i);
        }
        for (var place = 0u; place < head.slots && has_room; place++) {
            least_gap = min(least_gap, list_slot(i, place, next + 2u * place, *s));
        }
        next += 2u * head.slots;
        listed_end = select(listed_end, next, has_room);
    }
    let ends = vec2u(-reduce(-vec2f(vec2u(listed_end, next)).xyxy, vec4(true)).xy);
    s.touches = ends.x;
    s.overflow = max(s.overflow, select(0u, ends.y, ends.y > TOUCH_ROOM));
    return least_gap;
}
