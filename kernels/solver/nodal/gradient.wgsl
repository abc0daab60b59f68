// Sums the gradient at each vertex at a trial, and its slope along the direction.

#import solver/nodal/corners
#import solver/nodal/krylov
#import solver/nodal/members

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x);
    let share = state.search.share;
    var slope = 0.0;
    for (var place = lane; place < select(0u, MEMBERS, state.search.phase == TRY); place += LANES) {
        let m = member(group.x, place);
        if m.pin == FREE {
            let v = m.vertex;
            let touch = nodes[v].touch;
            let inertial = m.mass * (mass_weight * (nodes[v].step + share * nodes[v].direction) - nodes[v].load);
            let gradient = (inertial + sum_corners(m.first, m.end) + touch[0]) * IN_SPACE;
            nodes[v].gradient = gradient;
            nodes[v].touch = mat3x3f();
            krylov[v].touch = mat2x3f(touch[1], touch[2]);
            slope += dot(gradient, nodes[v].direction);
        }
    }
    let sum = sum_lanes(vec4f(slope));
    if lane == 0u {
        aggregates[group.x].sums[0] = sum;
    }
}
