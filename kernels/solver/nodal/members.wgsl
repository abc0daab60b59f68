// The vertices of each aggregate.

#import solver/nodal/state

// Three entries for each vertex, aggregate by aggregate, each of `MEMBERS` places.
@table members;

struct Member {
    vertex: u32,
    // Its rest position from its aggregate's centre.
    arm: vec3f,
    // Zero in a place that is not taken.
    mass: f32,
    // Its slots in `corners`.
    first: u32,
    end: u32,
    // `FREE`, `FIXED`, or its index in `driven`.
    pin: i32,
}

const FREE = -1;
const FIXED = -2;

fn member(aggregate: u32, place: u32) -> Member {
    let i = 3u * (aggregate * MEMBERS + place);
    let a = members(i);
    let b = members(i + 1u);
    return Member(u32(a.w), a.xyz, b.x, u32(b.y), u32(b.y) + u32(b.z), i32(b.w));
}

fn rest_position(aggregate: u32, place: u32) -> vec3f {
    return members(3u * (aggregate * MEMBERS + place) + 2u).xyz;
}
