// The history basis Φ = U E + D F, beside U. It also adds the deformation to the ring. One item per vertex and group.

#import basis/moving/mix
#import lib/items
#import methods/adaptive/coder

@records tangents: mat3x4f;
@bind var<storage> latents: Latents;
@bind var<storage> deformation: array<vec4f>;
// D: each place of the ring has all vertices.
@bind var<storage, read_write> deformations: array<vec4f>;
// For each vertex the groups of Φ, and then those of U.
@records(write) spans: mat3x4f;

fn outer_rows(shares: vec4f, vector: vec4f) -> mat3x4f {
    return mat3x4f(shares * vector.x, shares * vector.y, shares * vector.z);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let newest = (latents.steps - 1u) % HISTORY;
    let run = item_run(group, lane, vertices * FIELD_QUADS);
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        var sum = mat3x4f();
        for (var i = 0u; i < FIELD_QUADS; i++) {
            sum += mix_tile(i, quad) * tangents(v * FIELD_QUADS + i);
        }

        // The newest is not read from the ring, since another item may be writing it.
        let deformed = deformation[v];
        sum += outer_rows(mix_row(SIZE + newest, quad), deformed);
        for (var age = 1u; age < HISTORY; age++) {
            let place = (newest + age) % HISTORY;
            sum += outer_rows(mix_row(SIZE + place, quad), deformations[place * vertices + v]);
        }
        if quad == 0u {
            deformations[newest * vertices + v] = deformed;
        }
        set_spans(2u * FIELD_QUADS * v + quad, sum);

        // U stays as it is while the network's Jacobian does.
        for (var left = u32(latents.tangents == DUE); left > 0u; left--) {
            set_spans(2u * FIELD_QUADS * v + FIELD_QUADS + quad, tangents(v * FIELD_QUADS + quad));
        }
    }
}
