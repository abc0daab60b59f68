// The pairs of a vertex or an element and a collider part that may touch during a step, for one workgroup.
//
// Colliders stand at their final pose for the whole solve, and a vertex comes from where its collider would have
// carried it. If that path goes through the collider, the pair gets a guard: the plane where it first met it.

#import lib/workgroup
#import physics/contact
#import solver/frame
#import solver/parts
#import solver/search
#import $FRICTIONS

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

const SLOTS_OF_PATCH = 4u;
// The flag of a patch that is new.
const UNSEARCHED = 1u << SLOTS_OF_PATCH;

struct PatchHead {
    element: u32,
    part: u32,
    // How many are taken.
    slots: u32,
    // A bit for each slot that a guard has been taken off, and `UNSEARCHED`.
    flags: u32,
    // How far from where it was last searched no other feature can take a slot.
    leeway: f32,
    // In full order, where its terms begin in `touches`.
    first_touch: u32,
}

// A feature that acts on an element.
struct PatchSlot {
    // Of friction, from the start of the step: the normal, the normal force, and the place on the element.
    normal: vec3f,
    force: f32,
    shares: vec2f,
    feature: u32,
    // The side that it is guarded from, or zero.
    side: f32,
}

// An element that is within reach of a part's features; see `patches`.
struct Patch {
    head: PatchHead,
    // For each corner: its path at the start and after the step so far, how far the whole direction moves it, and its
    // path in the last search.
    starts: array<vec3f, 3>,
    paths: array<vec3f, 3>,
    headings: array<vec3f, 3>,
    searched: array<vec3f, 3>,
    slots: array<PatchSlot, SLOTS_OF_PATCH>,
}

@bind var<storage, read_write> pairs: array<Pair>;
@bind var<storage, read_write> patches: array<Patch>;

fn as_matrix(corners: array<vec3f, 3>) -> mat3x3f {
    return mat3x3f(corners[0], corners[1], corners[2]);
}

// The normal force that friction goes by, for a pair that was `apart` when the last step ended with this `stiffness`.
fn lagged_force(apart: f32, stiffness: f32) -> f32 {
    // A barrier that was left closed, in a step that did not converge, says nothing about the force.
    let pressed = select(apart, max(apart, CLOSED * inputs.gap), BARRIER);
    return -normal_derivatives(pressed, inputs.gap, stiffness).x;
}

// For a pair whose distance a direction would `change`: its part of `squeezed` in an `Outlook`, and of minus `change`.
fn barrier_prospect(apart: f32, change: f32) -> vec2f {
    let now = apart / inputs.gap;
    let next = now + change / inputs.gap;
    return vec2f(select(1.0, next, now < 1.0), -select(0.0, abs(next - now), min(now, next) < 1.0));
}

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
