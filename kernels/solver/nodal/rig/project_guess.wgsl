// Takes the bones' share out of the guess, which then meets the constraint. It becomes a jump, so that the solver makes
// up for any of it that the line search refuses.

#import solver/nodal/node
#import solver/nodal/rig/share

@bind var<storage, read_write> nodes: array<Node>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let run = item_run(group, index, VERTICES);
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        let guess = nodes[vertex].direction - rig_share(vertex);
        nodes[vertex].direction = guess;
        nodes[vertex].goal = guess;
    }
}
