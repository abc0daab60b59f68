// The state of a warped body; see `CpuWarp` and `Plan`.

#import lib/algebra
#import solver/inputs

struct WarpNode {
    linear_history: mat4x3f,
    history: mat4x3f,
    warped: vec3f,
    // Forces are turned back to rest by this.
    turn: vec4f,
    force: vec3f,
    // The last change of `force` that was tried, and the linear displacement before it.
    change: vec3f,
    solved: vec3f,
    // Its warped displacement and rotation vector within its domain.
    local: mat2x3f,
}

// An element's forces on its corners, and the last changes of those that were tried.
struct Graze {
    forces: mat3x3f,
    changes: mat3x3f,
}

struct WarpState {
    // Of a floating frame.
    rotation: vec4f,
    shift: vec3f,
    travel: mat4x3f,
    spin: mat4x3f,
    // The shift and turn in the last solve, and those that the frame takes in their place.
    of_solution: mat2x3f,
    of_frame: mat2x3f,
    inertia: mat3x3f,
    inverse_inertia: mat3x3f,
    // How much of the last solve counts.
    share: f32,
    stiffness: f32,
    // Set while solves have nothing to do.
    idle: u32,
    solves: u32,
    strayed: u32,
}

struct Domain {
    origin: vec3f,
    parent: u32,
    centre: vec3f,
    end: u32,
    // Ranges of `domain_vertices`. The border is its interface, a word that WGSL reserves.
    members: vec2u,
    border: vec2u,
    spread: mat3x3f,
    rotation: vec4f,
    shift: vec3f,
    diameter: f32,
    // The linear displacement and rotation vector of the interface, and its warped displacement within the parent.
    joint: mat2x3f,
    offset: vec3f,
    // The field's direction or axis, the pivot with 1 if there is one, and the range of the potential.
    axis: vec3f,
    pivot: vec4f,
    range: vec4f,
    // Force and torque of the members' loads: as they are, and as the linear body has them.
    real: mat2x3f,
    linear: mat2x3f,
    // The force and torque that are added at its interface.
    lever: mat2x3f,
    // The mean square of its members' turns against its interface.
    squared_turn: f32,
}

// An invocation's first vertex, and the end of its workgroup's. It goes by `LANES`.
fn vertex_run(group: vec3u, lane: u32) -> vec2u {
    return vec2u(group.x * LANES * ITEMS + lane, min((group.x + 1u) * LANES * ITEMS, counts.vertices));
}

// The displacement of a point at `arm` from an interface that has moved by `shift` and `rotation`, if it has moved by
// `own` within that domain.
fn carried(shift: vec3f, rotation: vec4f, arm: vec3f, own: vec3f) -> vec3f {
    return shift + own + turn_change(rotation) * (arm + own);
}

// How a shift and a small turn move the point at `arm`.
fn twist_at(twist: mat2x3f, arm: vec3f) -> vec3f {
    return twist[0] + cross(twist[1], arm);
}

fn potential(domain_axis: vec3f, pivot: vec4f, arm: vec3f) -> f32 {
    return select(dot(domain_axis, arm), length(cross(domain_axis, arm - pivot.xyz)), pivot.w > 0.0);
}
