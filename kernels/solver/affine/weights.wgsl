// What the solver derives from a basis that a method has just written, each for a range of vertices.
//
// The kernel that imports this gives `store_mass(row, column, tile)`, which gets the lower triangle.

#import lib/tiles
#import solver/affine/basis
#import solver/affine/vectors
#import solver/touchable

struct PointMass {
    vertex: u32,
    mass: f32,
}

// `POINT_MASSES` of them; none if the basis is orthonormal in the mass.
@records point_masses: PointMass;

// BᵀMB
fn assemble_masses(range: vec2u) {
    for (var item = lane; POINT_MASSES > 0u && item < LOWER_TILES; item += LANES) {
        let place = lower_tile(item);
        var tile = mat4x4f();
        for (var i = range.x; i < range.y; i++) {
            let point = point_masses(i);
            tile += basis_rows(point.vertex, place.x) * transpose(basis_rows(point.vertex, place.y) * point.mass);
        }
        store_mass(place.x, place.y, tile);
    }
}

// The most that a unit of each of this lane's coordinates moves any in the `range` of `touchable`.
fn largest_motions(range: vec2u) -> vec4f {
    const TEAMS = LANES / QUADS;
    var squares = vec4f(0.0);
    for (var i = range.x + lane / QUADS; i < select(0u, range.y, lane < TEAMS * QUADS); i += TEAMS) {
        let rows = basis_rows(touchable(i).vertex, lane % QUADS);
        squares = max(squares, rows[0] * rows[0] + rows[1] * rows[1] + rows[2] * rows[2]);
    }
    lane_values[lane] = squares;
    workgroupBarrier();
    for (var other = lane; other < select(0u, TEAMS * QUADS, lane < QUADS); other += QUADS) {
        squares = max(squares, lane_values[other]);
    }
    workgroupBarrier();
    return select(vec4f(0.0), sqrt(squares), lane < QUADS);
}
