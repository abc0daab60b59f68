// The pairs of primitives that meet, among the `VERTICES` of all bodies, free colliders and exact ones.
//
// Pairs take their places in whatever order they are found. Each vertex sums its own by their keys, so the bits are
// the same in every run.

#import physics/proximity
#import solver/joint/links
#import solver/nodal/records

// Ties and pairs with friction, which last for a step, have the first places. Barriers are found anew for each direction.
const RUBBING_ROOM = ROOM / 4u;

struct Meeting {
    vertices: vec4u,
    key: vec2u,
    edges: u32,
    // The mollifier's threshold, the largest friction force, or a tie's stiffness.
    limit: f32,
    // For each of its vertices, the next link of that one's list of all its pairs, and of those that act.
    next: array<u32, 4>,
    next_acting: array<u32, 4>,
    // At the trial, but for friction's weights and normal, which are from the start of the step.
    // A barrier's normal is as long as its distance over the gap.
    weights: vec4f,
    normal: vec3f,
    acts: u32,
    gradient: array<vec3f, 4>,
    hessian: mat2x3f,
}

struct Meetings {
    branch_boxes: array<mat2x3f, BRANCHES>,
    // For each vertex, the first link of its barriers, of its friction, and of all that act.
    heads: array<array<atomic<u32>, 4>, VERTICES>,
    // `ROOM` of them. With that length in the type, OpenGL would list each field of each, and take minutes to link.
    pairs: array<Meeting>,
}

// Atomics that are not counts hold the bits of floats above zero, which rise with them.
struct Encounter {
    barriers: atomic<u32>,
    rubbing: atomic<u32>,
    // Of a direction: the share of it that is free, whether it would change a distance much, and whether one would
    // stay squeezed. A search that was cut short is `unsure`.
    free_share: atomic<u32>,
    unsettled: atomic<u32>,
    squeezed: atomic<u32>,
    unsure: atomic<u32>,
    // At the last trial, the least distance as a share of the gap.
    least_gap: atomic<u32>,
    // The most pairs that found no room, since the start.
    overflow: atomic<u32>,
    // Whether a direction waits for its bound, and whether this step has its friction.
    waiting: u32,
    lagged: u32,
    // The share of a direction that is searched, which is less after a search that had no room.
    sweep: f32,
    // A factor on the stiffness.
    boost: f32,
}

@bind var<storage, read_write> meetings: Meetings;
@bind var<storage, read_write> encounter: Encounter;

struct SurfaceVertex {
    rest: vec3f,
    is_free: u32,
    friction: f32,
}

struct Facet {
    vertices: vec3u,
    // A bit for each of its vertices, then for the edge from each to the next, if no facet before it has that.
    owned: u32,
    // The first branch that has facets that it may meet.
    root: u32,
}

// A node of a tree of boxes, in depth-first order.
struct Branch {
    // Its facets.
    first: u32,
    end: u32,
    // The first branch that is not below it.
    skip: u32,
    // The round in which it gets its box, which is 0 for a leaf.
    round: u32,
}

@records surface_vertices: SurfaceVertex;
// Those that are on a surface.
@records outer_vertices: u32;
@records facets: Facet;
@records branches: Branch;
