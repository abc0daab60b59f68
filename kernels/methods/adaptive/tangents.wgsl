// The decoder's Jacobian U, from the seeds and what `slopes` has found, if it is due. One item per vertex and group.

#import lib/items
#import methods/adaptive/coder

@bind var<storage> latents: Latents;
@records seeds: mat3x4f;
@records further_fields: mat3x4f;
@table slopes;
// Uᵀ for each vertex and group.
@records(write) tangents: mat3x4f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let vertices = counts.vertices;
    let run = item_run(group, lane, select(0u, vertices * FIELD_QUADS, latents.tangents == DUE));
    for (var item = run.x; item < run.y; item += LANES) {
        let v = item % vertices;
        let quad = item / vertices;
        var rows = seeds(v * FIELD_QUADS + quad);
        for (var further = 0u; further < FURTHER_QUADS; further++) {
            let first = 4u * quad * FURTHER_QUADS + further;
            let tile = mat4x4f(slopes(first), slopes(first + FURTHER_QUADS), slopes(first + 2u * FURTHER_QUADS), slopes(first + 3u * FURTHER_QUADS));
            rows += transpose(tile) * further_fields(v * FURTHER_QUADS + further);
        }
        set_tangents(v * FIELD_QUADS + quad, rows);
    }
}
