// Lists the touches that act at a trial, for a solver in one workgroup.
// The kernel that imports this gives `trial_displacement(vertex)`.

#import $ACTUATION
#import $CUSHIONS
#import solver/touches

// After those of the actuators, each lane lists those of its touches that act in its own column of `touches`, and pads it up to the last of all.
// Returns the sum of their stiffness.
fn store_touches(s: ptr<function, Search>) -> f32 {
    store_actuator_touches();
    var slot = ACTUATED + lane;
    var stiffness = 0.0;
    var least_gap = 1.0;
    let pull_count = counts.pulls;
    for (var i = lane; i < pull_count; i += LANES) {
        let pull = pulls[i];
        touches[slot] = touch_of_pull(pull, trial_displacement(pull.vertex));
        stiffness += pull.stiffness * f32(1u + pull.vertex % 7u);
        slot += LANES;
    }
    let cushioned = cushion_count();
    for (var i = lane; CUSHIONED && i < cushioned; i += LANES) {
        let cushion = cushions(i);
        var displacement = vec3f(0.0);
        for (var corner = 0u; corner < 3u && cushion.weights[corner] > 0.0; corner = rolled(corner + 1u)) {
            displacement += cushion.weights[corner] * trial_displacement(cushion.vertices[corner]);
        }
        let touch = touch_of_cushion(cushion, displacement, *s);
        touches[slot] = touch;
        slot += LANES * u32(total(touch.diagonal) > 0.0);
        stiffness += total(touch.diagonal);
    }
    for (var i = lane; CONTACT && i < s.pairs; i += LANES) {
        let touch = touch_of_pair(pairs[i], *s);
        if total(touch.diagonal) > 0.0 {
            touches[slot] = touch;
            slot += LANES;
        }
        stiffness += total(touch.diagonal);
        least_gap = min(least_gap, touch.gap_share);
    }
    // Those of patches take what room is left.
    let room = ACTUATED + pull_count + rows_of(cushioned) * LANES + counts.candidates + 2u * LANES;
    for (var i = lane; FEATURES && i < s.patches; i += LANES) {
        let terms = 2u * patches[i].head.slots;
        for (var term = 0u; term < terms; term++) {
            let touch = touch_of_patch(i, term, *s);
            let acts = total(touch.diagonal) > 0.0;
            if acts && slot < room {
                touches[slot] = touch;
            }
            slot += u32(acts) * LANES;
            stiffness += total(touch.diagonal);
            least_gap = min(least_gap, touch.gap_share);
        }
    }

    let column_end = max(slot + 1u, LANES) - LANES;
    let found = reduce(vec4f(stiffness, least_gap, -f32(column_end), 0.0), vec4(false, true, true, true));
    let needed = u32(-found.z);
    s.least_gap = found.y;
    s.touches = min(needed, room);
    s.overflow = max(s.overflow, select(0u, needed, needed > room));
    for (; slot < s.touches; slot += LANES) {
        touches[slot] = Touch();
    }
    return found.x;
}
