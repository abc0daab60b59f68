// Ends a step in full order: moves the vertices, and keeps what the integrator needs.

#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let share = state.search.share;
    let kept = kept_share(state.search);
    for (var place = index; place < MEMBERS; place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            let step = kept * (nodes[m.vertex].step + share * nodes[m.vertex].direction);
            let history = nodes[m.vertex].history;
            let velocity = inputs.rate * (step - history * inputs.still);
            let acceleration = inputs.inertia * (step - history * inputs.coasting);
            nodes[m.vertex].history = mat4x3f(velocity, step, velocity - history[0], acceleration);
            displacements[m.vertex] += vec4f(step, 0.0);
        }
    }
}
