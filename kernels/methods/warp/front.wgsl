// One height of a factor by nested dissection; see `Front`. One invocation per four rows of a front.

#import methods/warp/state

// Two entries for each invocation: where its matrix and its front's rows begin, and the front's own and all its rows;
// then the first of its four.
@records items: vec4u;
// For each row of a front its vertex and, in a border, its slot in the front above.
@records front_rows: vec4u;
// For each column vertex and axis, three entries that hold the twelve rows.
@table matrices;
@bind var<storage> state: WarpState;
@bind var<storage> right: array<vec4f>;
// What each of its two children adds to each row.
@bind var<storage, read_write> slots: array<vec4f>;

fn row_of(row: u32) -> vec4u {
    return front_rows(row);
}

fn from_below(row: u32) -> vec3f {
    return (slots[2u * row] + slots[2u * row + 1u]).xyz;
}

fn twelve(i: u32) -> mat3x4f {
    return mat3x4f(matrices(i), matrices(i + 1u), matrices(i + 2u));
}

fn times_block(i: u32, x: vec3f) -> mat3x4f {
    return twelve(i) * x.x + twelve(i + 3u) * x.y + twelve(i + 6u) * x.z;
}

// All zeros past the last item, and while there is nothing to solve.
fn item_of(i: u32) -> vec4u {
    return items(2u * i) * (1u - state.idle);
}
