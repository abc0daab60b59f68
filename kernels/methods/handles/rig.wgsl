// What the kernels of a body on handles share; see `Rig` and `RigKinematics`.

#import lib/algebra
#import solver/affine/state

// The handles' slots, and then two for each partner.
const ALL_SLOTS = SLOTS + 2u * PARTNERS;

// A slot at the poses that the map is evaluated at.
struct PosedSlot {
    // A displacement, or a quaternion.
    pose: vec4f,
    // For the position of a partner, how much of its correction is left at its distance.
    strength: f32,
}

// A column of the weights there.
struct PosedColumn {
    displacement: vec3f,
    // An axis, or a position from the body's centre.
    vector: vec3f,
    is_position: f32,
}

// One of the solver's free coordinates. One that only pads its group has no direction.
struct HandleCoordinate {
    // That of a translation, or the axis of a rotation.
    direction: vec3f,
    slot: u32,
    // The first of the columns that it moves, and whether it turns `DIMENSION` of them or shifts one.
    column: u32,
    turns: u32,
}

struct RigVertex {
    // From the body's centre.
    rest: vec3f,
    // 1 unless it is pinned or has no mass.
    freedom: f32,
}

// The solver's one held group. Its columns are where each site ended the last step; the jump from there to the map;
// the motion that would end this step with no velocity; and the load.
const LAST = 0u;
const JUMP = 1u;
const STILL = 2u;
const LOAD = 3u;

fn held_unit(column: u32) -> vec4f {
    return vec4f(vec4u(column) == vec4u(LAST, JUMP, STILL, LOAD));
}
