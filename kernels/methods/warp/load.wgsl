// The right-hand side of the linear step: forces turned back to rest, inertia, the interface forces,
// and what `law` has found.

#import methods/warp/forces
#import solver/vertex_forces

@bind var<storage> linear: array<vec4f>;
@bind var<storage> domains: array<Domain>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> state: WarpState;
@bind var<storage, read_write> right: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    // The centrifugal force keeps its torque out: turning the frame's momentum sees to that.
    let omega = state.spin[0];
    let travel = state.travel * inputs.load * turn_matrix(state.rotation);
    let spin = state.spin * inputs.load + state.inverse_inertia * cross(omega, state.inertia * omega);
    let follows_law = SUITS_LAW && (POINT_LOADS || counts.pulls > 0u);
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        let vertex = vertices(v);
        let history = nodes[v].linear_history;
        let u = linear[v].xyz;
        // Solving for what is left besides this share spares the damping a product with the stiffness.
        let known = inputs.viscosity / (1.0 + inputs.viscosity) * (u + history * inputs.still);
        var acceleration = inputs.mass_weight * (u - known) + history * inputs.load;
        if FLOATING {
            acceleration += travel + cross(spin, vertex.arm) - cross(omega, cross(omega, vertex.arm));
        }
        if !can_be_pressed(v) {
            nodes[v].force = vec3f(0.0);
        }

        // On a floating body the applied forces turn with the frame, so that it falls without bending.
        let turn = nodes[v].turn;
        var load = applied_force(v, vertex, nodes[v].warped) * turn_matrix(select(turn, state.rotation, FLOATING));
        load += nodes[v].force * turn_matrix(turn) + vertex.mass * acceleration;
        load += summed_force(v, follows_law);
        for (var i = vertex.interfaces.x; i < vertex.interfaces.y; i++) {
            let own = interfaces(i);
            let lever = domains[own.domain].lever;
            load += own.share * lever[0] + cross(domains[own.domain].spread * lever[1], vertex.arm - domains[own.domain].origin);
        }
        right[v] = vec4f(load, 0.0);
        nodes[v].solved = known;
    }
    if run.x == 0u {
        state.share = 1.0;
        state.solves++;
    }
}
