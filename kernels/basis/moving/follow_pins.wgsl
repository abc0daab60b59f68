// Finds the coordinates that the movable pins have reached, and gives their next motion to the solver as its goal; see
// `pins.rs`. One workgroup.

#import lib/loops
#import lib/workgroup
#import solver/affine/state

// The coordinates after the step; and the share of a step that would end with no velocity, in the last entry.
@bind var<storage> pin_goals: array<vec4f, PIN_QUADS + 1u>;
@bind var<storage> displacements: array<vec4f>;
@records pin_vertices: u32;
// For each of those and each group, what its displacement adds to the coordinates.
@records pin_duals: mat3x4f;
// For each group, the coordinates that are reached and their change. The last has the length of that, and the share.
@records(write) pin_step: mat2x4f;
@bind var<storage, read_write> state: AffineState;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var squared_length = 0.0;
    for (var quad = 0u; quad < PIN_QUADS; quad = rolled(quad + 1u)) {
        var part = vec4f(0.0);
        for (var i = lane; i < PIN_VERTICES; i += LANES) {
            part += pin_duals(i * PIN_QUADS + quad) * displacements[pin_vertices(i)].xyz;
        }
        let reached = sum_lanes(part);
        let change = pin_goals[quad] - reached;
        squared_length += dot(change, change);
        if lane == 0u {
            set_pin_step(quad, mat2x4f(reached, change));
        }
    }

    // The held group has the deformation first, and then the pins' motion.
    if lane == 0u {
        let still_share = pin_goals[PIN_QUADS].x;
        let goal = vec4f(0.0, sqrt(squared_length), 0.0, 0.0);
        set_pin_step(PIN_QUADS, mat2x4f(vec4f(goal.y), vec4f(still_share)));
        state.groups[FREE_QUADS].coordinates.position = vec4f(1.0, 0.0, 0.0, 0.0);
        state.groups[FREE_QUADS].coordinates.goal = goal;
        state.groups[FREE_QUADS].coordinates.direction = goal;
        state.groups[FREE_QUADS].coordinates.still = still_share * goal;
    }
}
