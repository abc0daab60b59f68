// Shares out items that need nothing of each other: a workgroup takes `LANES` × `ITEMS` in a row.

// An invocation's first item of `count`, and the end of its workgroup's. It goes by `LANES`.
fn item_run(group: vec3u, lane: u32, count: u32) -> vec2u {
    return vec2u(group.x * LANES * ITEMS + lane, min((group.x + 1u) * LANES * ITEMS, count));
}
