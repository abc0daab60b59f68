// The pairs of a vertex and a collider part that may touch during a step, for one workgroup.
//
// Colliders stand at their final pose for the whole solve, and a vertex comes from where its collider would have
// carried it. If that path goes through the collider, the pair gets a guard: the plane where it first met it.

#import lib/workgroup
#import physics/contact
#import solver/frame
#import solver/parts
#import solver/search

// The linear model of a pair's forces that a solve in full order was given; see `physics/expectation`.
struct PairModel {
    grip: vec3f,
    // The normal force, and how it falls with the vertex's motion.
    force: f32,
    fall: vec3f,
}

// Vectors are in the part's axes.
struct Pair {
    // Where the vertex would be if it stuck to the part.
    carried: vec3f,
    vertex: u32,
    // From there to where it starts.
    start: vec3f,
    part: u32,
    // The normal at `carried`, and the largest friction force, both from the start of the step.
    normal: vec3f,
    limit: f32,
    // Its normal, and the distance of `carried` from it; `HUGE` if there is none.
    guard: vec4f,
    // How far the step so far, and the whole direction, move the vertex.
    motion: vec3f,
    heading: vec3f,
    // Where the direction starts, and at the trial.
    model: PairModel,
    trial_model: PairModel,
}

@bind var<storage, read_write> pairs: array<Pair>;

// From the part's axes to the map's.
fn part_axes(part: Part) -> mat3x3f {
    return turn_matrix(compose(conjugate(frame), part.rotation));
}

// The distance of the vertex at the end of `path` from `carried`, as `signed_distance` gives it.
fn guarded_distance(shape: Shape, carried: vec3f, guard: vec4f, path: vec3f) -> vec4f {
    let found = signed_distance(shape, carried + path);
    let guarded = vec4f(guard.xyz, guard.w + dot(guard.xyz, path));
    return select(found, guarded, guarded.w < found.w);
}
