// Inverts the Hessian within the subspace, with inertia and contact: a workgroup a piece. Each of the first lanes keeps
// one lower block in its registers throughout, and only the pivot's column passes between them.

#import solver/nodal/subspace/holds
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@records subspace_stiffness: TileRow;
// A tile for each lower block of each piece.
@records subspace_masses: mat4x4f;
// A row of tiles for each axis of every block, by rows of blocks.
@records(write) subspace_inverse: TileRow;

// This share of the diagonal outweighs rounding.
const MARGIN = 1e-5;
// Further holds are left to the iterations.
const MOST_HOLDS = 16384u;

struct Block {
    x: TileRow,
    y: TileRow,
    z: TileRow,
}

var<workgroup> is_due: u32;
var<workgroup> column: array<mat3x4f, QUADS>;

fn plus_products(row: TileRow, tile: mat4x4f, weights: vec3f) -> TileRow {
    return TileRow(row[0] + tile * weights.x, row[1] + tile * weights.y, row[2] + tile * weights.z);
}

// Adds `tile` times each entry of the symmetric `weights`.
fn plus_weighted(block: Block, tile: mat4x4f, weights: mat3x3f) -> Block {
    return Block(plus_products(block.x, tile, weights[0]), plus_products(block.y, tile, weights[1]), plus_products(block.z, tile, weights[2]));
}

fn plus_outer(row: TileRow, left: vec4f, right: mat3x4f) -> TileRow {
    return TileRow(row[0] + outer_tile(left, right[0]), row[1] + outer_tile(left, right[1]), row[2] + outer_tile(left, right[2]));
}

fn scaled_row(row: TileRow, left: vec4f, right: mat3x4f) -> TileRow {
    return TileRow(scale_rows(scale_columns(row[0], right[0]), left), scale_rows(scale_columns(row[1], right[1]), left), scale_rows(scale_columns(row[2], right[2]), left));
}

// diag(left) block diag(right)
fn scaled(block: Block, left: mat3x4f, right: mat3x4f) -> Block {
    return Block(scaled_row(block.x, left[0], right), scaled_row(block.y, left[1], right), scaled_row(block.z, left[2], right));
}

fn plus_diagonal(block: Block, added: mat3x4f) -> Block {
    var sum = block;
    sum.x[0] += diagonal_tile(added[0]);
    sum.y[1] += diagonal_tile(added[1]);
    sum.z[2] += diagonal_tile(added[2]);
    return sum;
}

fn transposed(b: Block) -> Block {
    let x = TileRow(transpose(b.x[0]), transpose(b.y[0]), transpose(b.z[0]));
    let y = TileRow(transpose(b.x[1]), transpose(b.y[1]), transpose(b.z[1]));
    return Block(x, y, TileRow(transpose(b.x[2]), transpose(b.y[2]), transpose(b.z[2])));
}

fn times_row(row: TileRow, vector: mat3x4f) -> vec4f {
    return row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2];
}

fn times(block: Block, vector: mat3x4f) -> mat3x4f {
    return mat3x4f(times_row(block.x, vector), times_row(block.y, vector), times_row(block.z, vector));
}

fn all_of(value: f32) -> mat3x4f {
    return mat3x4f(vec4f(value), vec4f(value), vec4f(value));
}

// The block of this lane, whose row and column are `quads`.
fn hessian_block(piece: u32, block: u32, quads: vec2u) -> Block {
    let mass_weight = inputs.mass_weight + inputs.shift;
    let vertices = pieces(piece).vertices;
    let count = min(list_holds(vertices, mass_weight), MOST_HOLDS);

    let first = lower_tile_row(piece, block, 0u);
    var sum = Block(subspace_stiffness(first), subspace_stiffness(first + 1u), subspace_stiffness(first + 2u));
    sum = plus_weighted(sum, subspace_masses(piece * LOWER_TILES + block), IDENTITY * mass_weight);
    for (var i = 0u; i < select(0u, count, lane < LOWER_TILES); i++) {
        let hold = holds[vertices.x + i];
        let tile = outer_tile(fields(hold.vertex * QUADS + quads.x), fields(hold.vertex * QUADS + quads.y));
        sum = plus_weighted(sum, tile, symmetric(hold.diagonal, hold.off_diagonal * IN_SPACE.zzx));
    }
    return sum;
}

fn store_block(piece: u32, quads: vec2u, block: Block) {
    let first = 3u * ((piece * QUADS + quads.x) * QUADS + quads.y);
    set_subspace_inverse(first, block.x);
    set_subspace_inverse(first + 1u, block.y);
    set_subspace_inverse(first + 2u, block.z);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        is_due = u32(begins_solve() && (state.renews != 0u || state.search.pairs + state.search.patches > 0u));
    }
    if workgroupUniformLoad(&is_due) == 0u {
        return;
    }
    let has_block = lane < LOWER_TILES;
    let quads = lower_tile(min(lane, LOWER_TILES - 1u));
    let on_diagonal = f32(has_block && quads.x == quads.y);
    var block = hessian_block(group.x, min(lane, LOWER_TILES - 1u), quads);

    // Scale it to a diagonal of ones. An unknown that moves nothing gets the scale zero.
    let diagonal = mat3x4f(tile_diagonal(block.x[0]), tile_diagonal(block.y[1]), tile_diagonal(block.z[2]) * IN_SPACE.z);
    let is_idle = mat3x4f(vec4f(diagonal[0] <= vec4f(0.0)), vec4f(diagonal[1] <= vec4f(0.0)), vec4f(diagonal[2] <= vec4f(0.0)));
    if on_diagonal > 0.0 {
        let safe = diagonal + is_idle;
        column[quads.x] = mat3x4f(inverseSqrt(safe[0]), inverseSqrt(safe[1]), inverseSqrt(safe[2])) - is_idle;
    }
    workgroupBarrier();
    let row_scales = column[quads.x];
    let column_scales = column[quads.y];
    block = plus_diagonal(scaled(block, row_scales, column_scales), (is_idle + all_of(MARGIN)) * on_diagonal);

    // Sweep each unknown (Goodnight 1979). With one less than the pivot in its own place, the same update serves every
    // entry, and leaves 2 I minus the inverse.
    for (var k = 0u; k < 4u * DIMENSION * QUADS; k++) {
        let quad = k / (4u * DIMENSION);
        let axis = vec3f(vec3u(k / 4u % DIMENSION) == vec3u(0u, 1u, 2u));
        let field = vec4f(vec4u(k % 4u) == vec4u(0u, 1u, 2u, 3u));
        let unit = mat3x4f(field * axis.x, field * axis.y, field * axis.z);
        workgroupBarrier();
        if has_block && quads.y == quad {
            column[quads.x] = times(block, unit) - unit * on_diagonal;
        } else if has_block && quads.x == quad {
            column[quads.y] = times(transposed(block), unit);
        }
        workgroupBarrier();
        let pivot = max(dot(column[quad] * axis, field) + 1.0, 0.1 * MARGIN);
        let left = column[quads.x] * (-1.0 / pivot);
        let right = column[quads.y];
        block = Block(plus_outer(block.x, left[0], right), plus_outer(block.y, left[1], right), plus_outer(block.z, left[2], right));
    }

    block = scaled(plus_diagonal(block, all_of(-2.0 * on_diagonal)), row_scales * -1.0, column_scales);
    for (var side = 0u; side < select(0u, 2u, has_block); side = rolled(side + 1u)) {
        store_block(group.x, select(quads, quads.yx, side == 1u), block);
        block = transposed(block);
    }
}
