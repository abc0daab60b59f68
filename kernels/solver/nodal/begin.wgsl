// Starts a step in full order: the loads, and the guess as the first direction.

#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;
// The displacement that each vertex of a movable pin should have.
@bind var<storage> driven: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let load_weights = inputs.inertia * inputs.coasting + aggregates[group.x].damping * inputs.rate * inputs.still;
    for (var place = index; place < MEMBERS; place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            let history = nodes[m.vertex].history;
            let field = inputs.acceleration + cross(inputs.angular, rest_position(group.x, place) + displacements[m.vertex].xyz);
            let goal = driven[max(m.pin, 0)].xyz - displacements[m.vertex].xyz;
            let guess = history * guess_weights(state.search);
            let load = field + history * load_weights;
            nodes[m.vertex] = Node(vec3f(0.0), guess, vec3f(0.0), history * inputs.still, load, goal, history, mat3x3f());
        }
    }
}
