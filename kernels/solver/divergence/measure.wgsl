// Sums how far the vertices are from their marks and from rest, and how far the marks are from rest. A sum a workgroup.

#import lib/algebra
#import lib/items
#import lib/workgroup
#import solver/divergence/look

@bind var<storage> displacements: array<vec4f>;
// The displacements at the last regular look.
@bind var<storage, read_write> marks: array<vec4f>;
@bind var<storage, read_write> partial_squares: array<vec4f>;
// In `x`, each vertex's share of the mass.
@table mass_shares;

// A state that is not finite has an error of its own, so it counts for nothing here.
fn bounded_square(distance: vec3f) -> f32 {
    let bounded = min(abs(distance), vec3f(LONGEST_DISTANCE));
    return select(0.0, dot(bounded, bounded), is_finite(total(distance)));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let run = item_run(group, lane, arrayLength(&marks));
    var squares = vec3f(0.0);
    for (var v = run.x; v < run.y; v += LANES) {
        let now = displacements[v].xyz;
        let mark = marks[v].xyz;
        squares += mass_shares(v).x * vec3f(bounded_square(now - mark), bounded_square(now), bounded_square(mark));
        marks[v] = vec4f(select(mark, now, look.moves_marks != 0u), 0.0);
    }

    let sums = sum_lanes(vec4f(squares, 0.0));
    if lane == 0u {
        partial_squares[group.x] = sums;
    }
}
