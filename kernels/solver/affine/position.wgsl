// The solver's result, for a kernel that reads it at many vertices.

#import lib/loops
#import solver/affine/basis
#import solver/affine/state

@bind var<storage> state: AffineState;

var<private> position_copy: array<vec4f, select(1u, QUADS, IS_COPIED)>;

fn copy_position() {
    for (var quad = 0u; IS_COPIED && quad < QUADS; quad = rolled(quad + 1u)) {
        position_copy[quad] = state.groups[quad].coordinates.position;
    }
}

fn position_of(quad: u32) -> vec4f {
    if !IS_COPIED {
        return state.groups[quad].coordinates.position;
    }
    return position_copy[quad];
}

// B q
fn local_displacement(vertex: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
        sum += position_of(quad) * basis_rows(vertex, quad);
    }
    return sum;
}
