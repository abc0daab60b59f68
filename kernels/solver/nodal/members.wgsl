// The vertices of each aggregate.

#import solver/nodal/state

struct Member {
    // Its rest position from its aggregate's centre.
    arm: vec3f,
    vertex: u32,
    // Zero in a place that is not taken.
    mass: f32,
    // Its slots in `corners`.
    first: u32,
    end: u32,
    // `FREE`, `FIXED`, or its index in `driven`.
    pin: i32,
    // The aggregates whose motions it blends in the coarse level, and their weights.
    leaders: vec3u,
    // Its row of `couplings`.
    first_coupling: u32,
    weights: vec3f,
    end_coupling: u32,
}

const FREE = -1;
const FIXED = -2;

// Aggregate by aggregate, each of `MEMBERS` places.
@records members: Member;

fn member(aggregate: u32, place: u32) -> Member {
    return members(aggregate * MEMBERS + place);
}
