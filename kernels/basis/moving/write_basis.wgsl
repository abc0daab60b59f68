// Writes B into the solver's basis. A last group, which is held at (1, 0, 0, 0), has the deformation that is kept.
// One item per vertex and group.

#import basis/moving/fixed
#import basis/moving/mix
#import lib/items

@records columns: mat3x4f;
@bind var<storage> deformation: array<vec4f>;
@bind var<storage> floating: Floating;
@records(write) basis: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let keep = floating.keep;
    let run = item_run(group, lane, vertices * (FIELD_QUADS + 1u));
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        let is_field = quad < FIELD_QUADS;
        var rows = transpose(mat4x3f(select(keep, 0.0, is_field) * deformation[v].xyz, vec3f(0.0), vec3f(0.0), vec3f(0.0)));
        for (var i = 0u; i < select(0u, FIXED_QUADS, is_field); i++) {
            rows += mix_tile(i, quad) * fixed_rows(v, i);
        }
        for (var i = 0u; i < select(0u, quad + 1u, is_field); i++) {
            rows += mix_tile(FIXED_QUADS + i, quad) * columns(v * (FIELD_QUADS + 1u) + i);
        }
        set_basis(v * QUADS + select(FREE_QUADS, FIXED_QUADS + quad, is_field), rows);
    }
}
