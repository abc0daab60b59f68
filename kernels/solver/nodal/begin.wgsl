// Starts a step in full order: the loads, and the guess as the first direction.

#import solver/nodal/members
#import $RIG_STILL_STEPS

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;
// The displacement that each vertex of a movable pin should have.
@bind var<storage> driven: array<vec4f>;
@records(write) starts: vec3f;
// The step that would end with no velocity.
@records(write) still_steps: vec3f;
// The mass terms' gradient is M (mass_weight δ − load).
@records(write) vertex_loads: vec3f;
// Of each of the `members`, from the body's centre.
@records rest_positions: vec3f;
// See `Solid::field_share`. Only `QUADRATIC` bodies have them.
@records field_shares: f32;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let damping_weight = aggregates[group.x].damping * inputs.rate / inputs.stiffness_factor;
    let load_weights = inputs.inertia / inputs.stiffness_factor * inputs.coasting + damping_weight * inputs.still;
    let weights = mat3x4f(guess_weights(state.search), inputs.still, load_weights);
    for (var place = index; place < MEMBERS; place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            let history = nodes[m.vertex].history;
            let before = displacements[m.vertex].xyz;
            let sums = history * weights;
            var field = inputs.acceleration + cross(inputs.angular, rest_positions(group.x * MEMBERS + place) + before);
            if QUADRATIC {
                field *= field_shares(m.vertex);
            }
            let by_bones = rig_still_step(m.vertex);
            let load = field + sums[2] + damping_weight * by_bones;
            var goal = vec3f(0.0);
            if DRIVEN {
                goal = select(vec3f(0.0), driven[max(m.pin, 0)].xyz - before, m.pin >= 0);
            }
            nodes[m.vertex] = Node(vec3f(0.0), sums[0], goal, history, mat3x3f());
            set_starts(m.vertex, before);
            set_still_steps(m.vertex, sums[1] + by_bones);
            set_vertex_loads(m.vertex, load);
        }
    }
}
