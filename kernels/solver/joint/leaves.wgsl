// Begins the search along a new direction: empties the lists, and finds the box that each facet and each leaf sweeps.
// One invocation per branch.

#import solver/joint/boxes
#import solver/joint/motion

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if !has_new_direction() || id.x >= BRANCHES {
        return;
    }
    let branch = branches(id.x);
    let sweep = encounter.sweep;
    let is_first = begins_step();
    var leaf = mat2x3f(vec3f(HUGE), vec3f(-HUGE));
    for (var facet = branch.first; facet < branch.end && branch.round == 0u; facet++) {
        let vertices = facets(facet).vertices;
        var swept = mat2x3f(vec3f(HUGE), vec3f(-HUGE));
        for (var k = 0u; k < DIMENSION; k++) {
            let course = course_of(vertices[k]);
            let now = course[0] + course[1];
            let next = now + sweep * course[2];
            swept = mat2x3f(min(swept[0], min(now, next)), max(swept[1], max(now, next)));
            atomicStore(&meetings.heads[vertices[k]][0], 0u);
            if is_first {
                atomicStore(&meetings.heads[vertices[k]][1], 0u);
            }
        }
        let margin = 0.5 * inputs.gap + BOX_ROUNDING * max(abs(swept[0]), abs(swept[1]));
        swept += mat2x3f(-margin, margin);
        set_boxes(facet, swept);
        leaf = mat2x3f(min(leaf[0], swept[0]), max(leaf[1], swept[1]));
    }
    store_branch_box(id.x, leaf);
    if id.x == 0u {
        atomicStore(&encounter.barriers, 0u);
        atomicStore(&encounter.free_share, bitcast<u32>(1.0f));
        atomicStore(&encounter.unsettled, 0u);
        atomicStore(&encounter.squeezed, 0u);
        atomicStore(&encounter.unsure, 0u);
        encounter.waiting = 1u;
        if is_first {
            atomicStore(&encounter.rubbing, 0u);
            encounter.lagged = 0u;
        }
    }
}
