// Sums the gradient at each vertex at a trial, and its slope along the direction.

#import solver/nodal/corners
#import solver/nodal/courses
#import solver/nodal/krylov
#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;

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
            var gradient = m.mass * (mass_weight * trial_step(v, share) - nodes[v].load) + sum_corners(m.first, m.end);
            if has_touches {
                let touch = nodes[v].touch;
                gradient += touch[0];
                nodes[v].touch = mat3x3f();
                krylov[v].touch = mat2x3f(touch[1], touch[2]);
            }
            nodes[v].gradient = gradient * IN_SPACE;
            slope += dot(gradient * IN_SPACE, courses(v).direction);
        }
    }
    let sum = sum_lanes(vec4f(slope));
    if lane == 0u {
        aggregates[group.x].sums[0] = sum;
    }
}
