// Adds up at a vertex what `cell_forces` has stored.

@records corner_forces: vec3f;
// For each vertex its range of `vertex_corners`, which has `4 cell + corner` of each cell around it.
@records corner_ranges: vec2u;
@records vertex_corners: u32;

// Zero unless it `is_wanted`.
fn summed_force(v: u32, is_wanted: bool) -> vec3f {
    let range = corner_ranges(select(0u, v, is_wanted)) * u32(is_wanted);
    var sum = vec3f(0.0);
    for (var i = range.x; i < range.y; i++) {
        sum += corner_forces(vertex_corners(i));
    }
    return sum;
}
