// The coordinates, for a kernel that reads them at many vertices. Software reads a copy faster.

#import solver/subspace/state

@bind var<storage> state: SubspaceState;
var<private> copies: array<vec4f, select(QUADS, 1u, WIDE)>;

fn copy_position() {
    for (var quad = 0u; !WIDE && quad < QUADS; quad++) {
        copies[quad] = state.coordinates[quad].position;
    }
}

fn position_of(quad: u32) -> vec4f {
    if WIDE {
        return state.coordinates[quad].position;
    }
    return copies[quad];
}
