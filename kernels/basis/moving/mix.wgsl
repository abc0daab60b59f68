// The small matrix that one workgroup has found, and by which every vertex then multiplies its fields.

// By rows, each of `FIELD_QUADS` entries.
@table mixing;

fn mix_row(row: u32, quad: u32) -> vec4f {
    return mixing(row * FIELD_QUADS + quad);
}

// Takes group `i` of the given fields to their part of group `quad` of the new ones.
fn mix_tile(i: u32, quad: u32) -> mat4x4f {
    return mat4x4f(mix_row(4u * i, quad), mix_row(4u * i + 1u, quad), mix_row(4u * i + 2u, quad), mix_row(4u * i + 3u, quad));
}
