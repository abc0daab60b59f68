// Takes the solution as the linear state.

#import methods/warp/vertex

@bind var<storage> state: WarpState;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> linear: array<vec4f>;

const STATIC_SHARE = 0.35;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        var solved = nodes[v].solved + state.share * solution[v].xyz;
        if FLOATING {
            solved -= state.taken[0] + cross(state.taken[1], vertex_of(v).arm);
        }
        let step = (solved - linear[v].xyz) * select(STATIC_SHARE, 1.0, inputs.rate > 0.0);
        linear[v] += vec4f(step, 0.0);
        nodes[v].linear_history = advanced(nodes[v].linear_history, step);
        // With no contact and no spring, no force is left over.
        nodes[v].force = (nodes[v].force + state.share * nodes[v].change) * f32(CONTACT || inputs.pulls > 0u);
        nodes[v].change = vec3f(0.0);
    }
}
