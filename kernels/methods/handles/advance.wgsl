// Places every vertex. The sites go exactly where the solver has put them, which keeps them out of barriers. The map
// itself places the others.

#import $CORRECTION
#import $DENT
#import lib/items
#import methods/handles/skin
#import solver/affine/position

@bind var<storage, read_write> displacements: array<vec4f>;
@bind var<storage, read_write> histories: array<mat4x3f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    copy_position();
    copy_columns();
    prepare_correction();
    let dragged_vertex = dragged;
    let run = item_run(group, lane, counts.vertices);
    for (var item = run.x; item < run.y; item += LANES) {
        let vertex = vertex_at(item, false);
        var now: vec3f;
        if item < SITES || vertex == dragged_vertex {
            now = local_displacement(vertex);
        } else {
            now = skinned(vertex) + correction(vertex) + dent(item);
        }
        histories[vertex] = advanced(histories[vertex], now - displacements[vertex].xyz);
        displacements[vertex] = vec4f(now, 0.0);
    }
}
