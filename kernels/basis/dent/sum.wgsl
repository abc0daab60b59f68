// A dent at rest as a sum of fields that are kept in 16 bits; see `PackedFields`. One item per two vertices.
//
// `$TERMS` gives `term_count()`, and `term(i)`: the index of a field, and its weight.

#import $TERMS
#import lib/algebra
#import lib/items

const VERTEX_PAIRS = (VERTICES + 1u) / 2u;

// For each field and two vertices: the first one's x and y, its z, and the same of the second.
@records dent_fields: vec4u;
@records dent_units: f32;
// From the mesh's own axes to the world's at rest.
@records placements: vec4f;
@records(write) rest_dents: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let to_world = turn_matrix(placements(0u));
    let terms = term_count();
    let run = item_run(group, lane, VERTEX_PAIRS);
    for (var pair = run.x; pair < run.y; pair += LANES) {
        var low_halves = vec4f(0.0);
        var high_halves = vec4f(0.0);
        for (var i = 0u; i < terms; i++) {
            let weighted = term(i);
            let words = dent_fields(weighted.field * VERTEX_PAIRS + pair);
            let unit = weighted.weight * dent_units(weighted.field);
            low_halves += unit * vec4f(bitcast<vec4i>(words << vec4u(16u)) >> vec4u(16u));
            high_halves += unit * vec4f(bitcast<vec4i>(words) >> vec4u(16u));
        }
        set_rest_dents(2u * pair, to_world * vec3f(low_halves.x, high_halves.x, low_halves.y));
        set_rest_dents(2u * pair + 1u, to_world * vec3f(low_halves.z, high_halves.z, low_halves.w));
    }
}
