// The hook `$CORRECTION` of the handles' kernels: F B c, where F = I + ∇W D. Its Jacobian leaves out the change of F,
// as the paper's equation 4 does.

#import lib/loops
#import methods/handles/skin

// For each vertex, an entry for each axis: of each four columns ∇W, and of each four codes B.
@records weight_slopes: array<vec4f, DIMENSION>;
@records code_fields: array<vec4f, DIMENSION>;
@table codes;
@table code_slopes;

// Software reads a copy faster, and reads it at many vertices.
var<private> codes_copy: array<vec4f, select(CODE_QUADS, 1u, WIDE)>;

fn prepare_correction() {
    for (var quad = 0u; !WIDE && quad < CODE_QUADS; quad = rolled(quad + 1u)) {
        codes_copy[quad] = codes(quad);
    }
}

fn four_codes(quad: u32) -> vec4f {
    if WIDE {
        return codes(quad);
    }
    return codes_copy[quad];
}

fn by_axes(entries: array<vec4f, DIMENSION>) -> mat3x4f {
    return mat3x4f(entries[0], entries[1], select(vec4f(0.0), entries[DIMENSION - 1u], DIMENSION == 3u));
}

fn skin_gradient(vertex: u32) -> mat3x3f {
    var gradient = IDENTITY;
    for (var quad = 0u; quad < WEIGHT_QUADS; quad = rolled(quad + 1u)) {
        gradient += four_columns(quad) * by_axes(weight_slopes(vertex * WEIGHT_QUADS + quad));
    }
    return gradient;
}

fn correction(vertex: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var quad = 0u; quad < CODE_QUADS; quad = rolled(quad + 1u)) {
        sum += four_codes(quad) * by_axes(code_fields(vertex * CODE_QUADS + quad));
    }
    return skin_gradient(vertex) * sum;
}

fn correction_rows(vertex: u32, quad: u32) -> mat3x4f {
    var rows = mat3x4f();
    for (var code = 0u; code < CODE_QUADS; code = rolled(code + 1u)) {
        let first = 4u * quad * CODE_QUADS + code;
        let slopes = mat4x4f(code_slopes(first), code_slopes(first + CODE_QUADS), code_slopes(first + 2u * CODE_QUADS), code_slopes(first + 3u * CODE_QUADS));
        rows += transpose(slopes) * by_axes(code_fields(vertex * CODE_QUADS + code));
    }
    return rows * transpose(skin_gradient(vertex));
}
