// Takes the solver's result as the state of each vertex.

#import lib/items
#import solver/affine/position

@bind var<storage, read_write> histories: array<mat4x3f>;
@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let rotation = state.progress.rotation;
    let shift = state.progress.shift;
    copy_position();
    let run = item_run(group, lane, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        let now = in_world(v, local_displacement(v), rotation, shift);
        histories[v] = advanced(histories[v], now - displacements[v].xyz);
        displacements[v] = vec4f(now, 0.0);
    }
}
