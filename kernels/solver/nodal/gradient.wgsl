// Sums the gradient at each vertex at a trial, and its slope along the direction.

#import solver/nodal/courses
#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
// See `stress` and `begin`.
@records corners: vec3f;
@records vertex_loads: vec3f;
// What an extension adds.
@records extra_gradients: vec3f;
@records(write) vertex_forces: VertexForces;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x);
    let share = state.search.share;
    let has_touches = state.search.touches > 0u;
    let count = select(0u, MEMBERS, state.search.phase == TRY);
    var slope = 0.0;
    for (var place = lane; place < count; place += LANES) {
        let m = member(group.x, place);
        if m.pin == FREE {
            let v = m.vertex;
            var elastic = vec3f(0.0);
            for (var slot = m.first; slot < m.end; slot++) {
                elastic += corners(slot);
            }
            var gradient = m.mass * (mass_weight * trial_step(v, share) - vertex_loads(v)) + elastic;
            if EXTENDED {
                gradient += extra_gradients(v);
            }
            var touch = mat3x3f();
            if has_touches {
                touch = nodes[v].touch;
            }
            if any(touch[0] != vec3f(0.0)) || any(touch[1] != vec3f(0.0)) {
                nodes[v].touch = mat3x3f();
            }
            // The history of a shadow has the stiffness of a spring to its guess; see `solver/estimate/follow`.
            if HOLDING {
                let history = nodes[v].history;
                touch += mat3x3f(history[2] * (trial_step(v, share) - history[3]), history[2], vec3f(0.0));
            }
            gradient = (gradient + touch[0]) * IN_SPACE;
            set_vertex_forces(v, VertexForces(gradient, mat2x3f(touch[1], touch[2])));
            slope += dot(gradient, courses(v).direction);
        }
    }
    let sum = sum_lanes(vec4f(slope));
    if lane == 0u && count > 0u {
        aggregates[group.x].sums[0] = sum;
    }
}
