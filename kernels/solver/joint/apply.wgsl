// Multiplies the preconditioned residual z by the Hessian H of the pairs, and sums zᵀ H z. `SPARE_SUMS` workgroups.

#import lib/workgroup
#import solver/joint/springs
#import solver/nodal/preconditioned
#import solver/nodal/records
#import solver/nodal/scatter

@bind var<storage> state: NodalState;
@bind var<storage, read_write> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let count = select(0u, OUTER, state.cg.done == 0u);
    var curvature = 0.0;
    for (var n = group.x * LANES + lane; n < count; n += SPARE_SUMS * LANES) {
        let head = spring_heads(n);
        var sum = vec3f(0.0);
        for (var link = head.link; link != 0u;) {
            let own = spring_links(link);
            let spring = springs(pair_of(link));
            // The weights sum to zero, and differences keep the digits of bodies that move as one.
            let z = preconditioned_edges(spring.vertices) * spring.weights.yzw;
            let force = hessian_of(spring) * z;
            sum += own.weight * force;
            curvature += select(0.0, dot(z, force), corner_of(link) == 0u);
            link = own.next;
        }
        set_corners(head.slot, sum);
    }
    let all_of = sum_lanes(vec4f(curvature)).x;
    if lane == 0u {
        cell_sums[CELL_GROUPS - SPARE_SUMS + group.x] = all_of;
    }
}
