// The decoder's Jacobian U at one vertex, and the history basis Φ = U E + D F there.
// Its `columns` are the table `spans`, which has for each vertex the groups of Φ and then those of U.

#import methods/adaptive/coder
#import nn/point
#import solver/moving/mix
#import solver/moving/store_columns

@table networks;
@bind var<storage> past: Past;
@bind var<storage> deformation: array<vec4f>;
// D, by vertex.
@bind var<storage, read_write> ring: array<vec4f>;

var<private> point: vec4f;

fn point_input(quad: u32) -> vec4f {
    return select(past.now[max(quad, 1u) - 1u], point, quad == 0u);
}

fn point_weight(i: u32) -> vec4f {
    return networks(AT_DECODER + i);
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let v = id.x;
    if v >= counts.vertices {
        return;
    }
    ring[v * HISTORY + (past.steps - 1u) % HISTORY] = deformation[v];
    point = coder_entry(2u + v * CODER_STRIDE);
    _ = point_forward();
    point_backward();
    let back = from_diagonal(point.w * vec3f(1.0, 1.0, f32(DIMENSION == 3u))) * transpose(turn_matrix(coder_entry(1u)));
    let first = 2u * FIELD_QUADS * v;
    var sums: array<mat3x4f, FIELD_QUADS>;
    for (var i = 0u; i < FIELD_QUADS; i++) {
        let slopes = point_slopes(1u + i) * back;
        store_column_rows(first + FIELD_QUADS + i, slopes);
        for (var quad = 0u; quad < FIELD_QUADS; quad++) {
            sums[quad] += mix_tile(i, quad) * slopes;
        }
    }
    for (var j = 0u; j < HISTORY; j++) {
        let d = ring[v * HISTORY + j];
        for (var quad = 0u; quad < FIELD_QUADS; quad++) {
            let shares = mix_row(SIZE + j, quad);
            sums[quad] += mat3x4f(shares * d.x, shares * d.y, shares * d.z);
        }
    }
    for (var quad = 0u; quad < FIELD_QUADS; quad++) {
        store_column_rows(first + quad, sums[quad]);
    }
}
