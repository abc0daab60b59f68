// How much of the proposed forces to take, from what they did, and the stiffness for the next proposal. One workgroup.

#import lib/workgroup
#import methods/warp/state

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage> right: array<vec4f>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> state: WarpState;

const SETTLED = 1e-3;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var own = vec4f(0.0);
    for (var v = lane; v < counts.vertices * (1u - state.idle); v += LANES) {
        let change = right[v];
        own += vec4f(change.w, dot(change.xyz, solution[v].xyz), dot(nodes[v].force, nodes[v].force), 0.0);
    }
    let sums = sum_lanes(own);
    if lane == 0u {
        let goes_on = sums.x > SETTLED * SETTLED * sums.z && sums.y > TINY;
        state.share = select(0.0, min(sums.x / (sums.y * state.stiffness), 1.0), goes_on);
        state.stiffness = select(state.stiffness, sums.x / sums.y, goes_on);
        state.solves += u32(goes_on);
        state.idle = u32(!goes_on);
    }
}
