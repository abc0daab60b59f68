// The coarse level's motion at a vertex, where that level is a subspace.

#import solver/nodal/subspace/pieces

// Of each vertex that is free.
@records vertex_pieces: u32;
@records subspace_coordinates: mat3x4f;

// Neighbours that all move by their own D⁻¹ would overshoot, so the subspace counts for more.
const COARSE_SHARE = 1.5;

fn coarse_motion(m: Member) -> vec3f {
    let first = vertex_pieces(m.vertex) * QUADS;
    var motion = vec3f(0.0);
    for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
        motion += fields(m.vertex * QUADS + quad) * subspace_coordinates(first + quad);
    }
    return COARSE_SHARE * motion;
}
