// The handles' own part of the map, W D, with its Jacobian; and the vertices in the order in which kernels take them.

#import lib/loops
#import methods/handles/rig

const WEIGHT_QUADS = (COLUMNS + 3u) / 4u;

// For each vertex and each four columns.
@table weights;
@records rig_vertices: RigVertex;
// The `SITES`, and then the other vertices.
@records vertex_order: u32;
@records handle_coordinates: HandleCoordinate;
// Zeros pad them to whole groups.
@records posed_columns: PosedColumn;
// The vertex that a program drags, or else any site.
@bind var<storage> dragged: u32;

// Software reads a copy faster, and reads it at many vertices.
var<private> columns_copy: array<mat4x3f, select(WEIGHT_QUADS, 1u, WIDE)>;

fn read_four_columns(quad: u32) -> mat4x3f {
    let first = 4u * quad;
    return mat4x3f(posed_columns(first).displacement, posed_columns(first + 1u).displacement, posed_columns(first + 2u).displacement, posed_columns(first + 3u).displacement);
}

fn copy_columns() {
    for (var quad = 0u; !WIDE && quad < WEIGHT_QUADS; quad = rolled(quad + 1u)) {
        columns_copy[quad] = read_four_columns(quad);
    }
}

// D
fn four_columns(quad: u32) -> mat4x3f {
    if WIDE {
        return read_four_columns(quad);
    }
    return columns_copy[quad];
}

// After the sites comes the vertex that is dragged, if the map is linearised; else the other vertices come.
fn vertex_at(item: u32, is_linearized: bool) -> u32 {
    return select(vertex_order(item), dragged, is_linearized && item == SITES);
}

fn column_weight(vertex: u32, column: u32) -> f32 {
    return weights(vertex * WEIGHT_QUADS + column / 4u)[column % 4u];
}

fn skinned(vertex: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var quad = 0u; quad < WEIGHT_QUADS; quad = rolled(quad + 1u)) {
        sum += four_columns(quad) * weights(vertex * WEIGHT_QUADS + quad);
    }
    return sum;
}

// The number of columns that a coordinate moves.
fn moved_columns(coordinate: HandleCoordinate) -> u32 {
    return select(1u, DIMENSION, coordinate.turns != 0u);
}

// How a unit of a coordinate moves one of those, times that one's weight at a vertex.
fn weighted_column_motion(vertex: u32, coordinate: HandleCoordinate, column: u32) -> vec3f {
    let turned = cross(coordinate.direction, posed_columns(column).vector);
    return column_weight(vertex, column) * select(coordinate.direction, turned, coordinate.turns != 0u);
}

// Bᵀ for one group of coordinates.
fn skinned_rows(vertex: u32, quad: u32) -> mat3x4f {
    var rows = mat3x4f();
    for (var k = 0u; k < 4u; k = rolled(k + 1u)) {
        let coordinate = handle_coordinates(4u * quad + k);
        var motion = vec3f(0.0);
        for (var column = coordinate.column; column < coordinate.column + moved_columns(coordinate); column++) {
            motion += weighted_column_motion(vertex, coordinate, column);
        }
        rows += as_row(k, motion);
    }
    return rows;
}

// The rows in which coordinate `k` of the group has this motion, and the others none.
fn as_row(k: u32, motion: vec3f) -> mat3x4f {
    let unit = vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u));
    return mat3x4f(unit * motion.x, unit * motion.y, unit * motion.z);
}
