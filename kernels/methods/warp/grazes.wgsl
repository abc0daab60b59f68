// Hands a vertex what `graze` has found for its elements.

#import methods/warp/vertex

@records grazes: Graze;
// For each vertex in turn, `3 element + corner` of each element that has it.
@records grazed_corners: u32;

// Sums over a vertex's elements.
struct GrazedForces {
    force: vec3f,
    change: vec3f,
    // Of the squares of the changes.
    size: f32,
}

// It picks that corner's column.
fn corner_column(corner: u32) -> vec3f {
    return vec3f(vec3u(corner % 3u) == vec3u(0u, 1u, 2u));
}

fn grazed_forces(vertex: Vertex) -> GrazedForces {
    var sums = GrazedForces();
    for (var i = vertex.grazed.x; FEATURES && i < vertex.grazed.y; i++) {
        let corner = grazed_corners(i);
        let graze = grazes(corner / 3u);
        let change = graze.changes * corner_column(corner);
        sums.force += graze.forces * corner_column(corner);
        sums.change += change;
        sums.size += dot(change, change);
    }
    return sums;
}

// After `graze` has been clearing: the least motion that goes as far as each element asks, in its direction.
fn clearing_motion(vertex: Vertex) -> vec3f {
    var motion = vec3f(0.0);
    for (var i = vertex.grazed.x; i < vertex.grazed.y; i++) {
        let corner = grazed_corners(i);
        let asked = grazes(corner / 3u).changes * corner_column(corner);
        let along = unit_or(asked, vec3f(0.0));
        motion += max(dot(along, asked - motion), 0.0) * along;
    }
    return motion;
}
