// The decoder's Jacobian U at one vertex, and the history basis Φ = U E + D F there.

#import methods/adaptive/coder
#import nn/point

@bind var networks: Table;
@bind var<storage> past: Past;
@bind var<storage> deformation: array<vec4f>;
// D, by vertex.
@bind var<storage, read_write> ring: array<vec4f>;
// For each vertex the groups of Φ, then those of U.
@bind var<storage, read_write> spans: array<mat3x4f>;

var<private> point: vec4f;

fn point_input(quad: u32) -> vec4f {
    return select(past.now[max(quad, 1u) - 1u], point, quad == 0u);
}

fn point_weight(i: u32) -> vec4f {
    return textureLoad(networks, at(AT_DECODER + i));
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let v = id.x;
    if v >= inputs.vertices {
        return;
    }
    ring[v * HISTORY + (past.steps - 1u) % HISTORY] = deformation[v];
    point = coder_entry(2u + v * CODER_STRIDE);
    _ = point_forward();
    point_backward();
    let back = from_diagonal(point.w * vec3f(1.0, 1.0, f32(DIMENSION == 3u))) * transpose(turn_matrix(coder_entry(1u)));
    let first = 2u * FIELD_QUADS * v;
    for (var quad = 0u; quad < FIELD_QUADS; quad++) {
        spans[first + FIELD_QUADS + quad] = point_slopes(1u + quad) * back;
    }
    for (var quad = 0u; quad < FIELD_QUADS; quad++) {
        var sum = mat3x4f();
        for (var i = 0u; i < FIELD_QUADS; i++) {
            sum += transpose(small_tile(FACTORS, i, quad)) * spans[first + FIELD_QUADS + i];
        }
        for (var j = 0u; j < HISTORY; j++) {
            let row = place(FACTORS, SIZE + j, 4u * quad);
            let shares = vec4f(small[row], small[row + SMALL_ROWS], small[row + 2u * SMALL_ROWS], small[row + 3u * SMALL_ROWS]);
            let d = ring[v * HISTORY + j];
            sum += mat3x4f(shares * d.x, shares * d.y, shares * d.z);
        }
        spans[first + quad] = sum;
    }
}
