// One height of a factor by nested dissection; see `Front`. One invocation per four rows of a front.

#import methods/warp/state

// What one invocation does.
struct FrontItem {
    // Where its blocks begin in `matrices`, and its front's rows in `front_rows`.
    first_block: u32,
    first_row: u32,
    // How many rows the front has of its own, and with its border.
    own_rows: u32,
    all_rows: u32,
    // The first of its four, within the front.
    row: u32,
}

struct FrontRow {
    vertex: u32,
    // In a border, its slot in the front above.
    slot: u32,
}

@records items: FrontItem;
@records front_rows: FrontRow;
// For each column vertex a block, which has the twelve rows for each of its axes.
@records matrices: array<mat3x4f, 3>;
@bind var<storage> state: WarpState;
@bind var<storage> right: array<vec4f>;
// What each of its two children adds to each row.
@bind var<storage, read_write> slots: array<vec4f>;

fn from_below(row: u32) -> vec3f {
    return (slots[2u * row] + slots[2u * row + 1u]).xyz;
}

fn times_block(i: u32, x: vec3f) -> mat3x4f {
    let block = matrices(i);
    return block[0] * x.x + block[1] * x.y + block[2] * x.z;
}

// It has no rows past the last item, nor while there is nothing to solve.
fn item_of(i: u32) -> FrontItem {
    var item = items(i);
    item.own_rows *= 1u - state.idle;
    item.all_rows *= 1u - state.idle;
    return item;
}
