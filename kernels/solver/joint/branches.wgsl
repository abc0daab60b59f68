// Gives each branch of one `ROUND` the box around those below it from earlier rounds. One invocation per branch.

#import solver/joint/boxes

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let branch = branches(min(id.x, BRANCHES - 1u));
    if encounter.waiting == 0u || id.x >= BRANCHES || branch.round != ROUND {
        return;
    }
    var all_of = mat2x3f(vec3f(HUGE), vec3f(-HUGE));
    for (var i = id.x + 1u; i < branch.skip;) {
        let below = branches(i);
        if below.round < ROUND {
            let own = meetings.branch_boxes[i];
            all_of = mat2x3f(min(all_of[0], own[0]), max(all_of[1], own[1]));
        }
        i = select(i + 1u, below.skip, below.round < ROUND);
    }
    store_branch_box(id.x, all_of);
}
