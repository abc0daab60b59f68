// Takes the solution as the linear state.

#import methods/warp/vertex

@bind var<storage> state: WarpState;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> linear: array<vec4f>;
@records(write) linear_table: vec3f;

const STATIC_SHARE = 0.35;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    let share = state.share;
    for (var v = run.x; v < run.y; v += LANES) {
        var solved = nodes[v].solved + share * solution[v].xyz;
        if FLOATING {
            solved -= twist_at(state.of_solution, vertices(v).arm);
        }
        let before = linear[v].xyz;
        let step = (solved - before) * select(STATIC_SHARE, 1.0, inputs.rate > 0.0);
        linear[v] = vec4f(before + step, 0.0);
        set_linear_table(v, before + step);
        nodes[v].linear_history = advanced(nodes[v].linear_history, step);
        nodes[v].force += share * nodes[v].change;
        nodes[v].change = vec3f(0.0);
    }
}
