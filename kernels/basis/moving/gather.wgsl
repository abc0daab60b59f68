// Each vertex's deformation, and what is to be projected on the new basis: its position, `still`, `load` and guess.

#import basis/moving/fixed
#import lib/items
#import solver/affine/state

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@bind var<storage> state: AffineState;
@bind var<storage> floating: Floating;
@bind var<storage, read_write> deformation: array<vec4f>;
// For each vertex, the method's groups of fields, and then the group that this kernel writes.
@records(write) columns: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let to_rest = turn_change(conjugate(floating.rotation));
    let to_frame = turn_change(conjugate(state.progress.rotation));
    let shift = state.progress.shift;
    let keep = floating.keep;
    let run = item_run(group, lane, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        let rest = rest_vertices(v);
        let last = displacements[v].xyz;
        let from_origin = last - shift;
        let deformed = (from_origin + to_rest * (rest.arm + from_origin)) * f32(rest.mass > 0.0);
        deformation[v] = vec4f(deformed, 0.0);

        let history = histories[v];
        let field = inputs.acceleration + cross(inputs.angular, rest.arm + last);
        let position = from_origin + to_frame * (rest.arm + from_origin) - keep * deformed;
        let steps = (IDENTITY + to_frame) * mat3x3f(history * inputs.still, field + history * inputs.load, history * inputs.guess);
        set_columns(v * (FIELD_QUADS + 1u) + FIELD_QUADS, transpose(mat4x3f(position, steps[0], steps[1], steps[2])));
    }
}
