// Each vertex's deformation, and what is to be projected on the new basis: its position, `still`, `load` and `guess`.

#import solver/moving/fixed
#import solver/moving/store_columns
#import solver/subspace/coordinates

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@bind var<storage> state: SubspaceState;
@bind var<storage> floating: Floating;
@bind var<storage, read_write> deformation: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let undo = turn_change(conjugate(floating.rotation));
    let change = turn_change(conjugate(state.progress.rotation));
    let shift = state.progress.shift;
    let keep = floating.keep;
    let run = item_run(group, lane, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        let own = arm_and_mass(v);
        let before = displacements[v].xyz;
        let u = before - shift;
        let d = (u + undo * (own.xyz + u)) * f32(own.w > 0.0);
        let history = histories[v];
        let field = inputs.acceleration + cross(inputs.angular, own.xyz + before);
        let moves = (IDENTITY + change) * mat3x3f(history * inputs.still, field + history * inputs.load, history * inputs.guess);
        deformation[v] = vec4f(d, 0.0);
        store_column_rows(v * (FIELD_QUADS + 1u) + FIELD_QUADS, transpose(mat4x3f(u + change * (own.xyz + u) - keep * d, moves[0], moves[1], moves[2])));
    }
}
