// Multiplies the preconditioned residual z by the Hessian H of the pairs, and sums zᵀ H z. `SPARE_SUMS` workgroups.

#import lib/workgroup
#import solver/joint/meetings

@bind var<storage> state: NodalState;
@bind var<storage> preconditioned: array<vec4f>;
@bind var<storage, read_write> corners: array<vec4f>;
@bind var<storage, read_write> cell_sums: array<f32>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    var curvature = 0.0;
    for (var i = group.x * LANES + lane; i < select(0u, OUTER, state.cg.done == 0u); i += SPARE_SUMS * LANES) {
        let own = vec2u(joint_entry(AT_OUTER + i).xy);
        var sum = vec3f(0.0);
        for (var link = atomicLoad(&meetings.heads[own.x][2]); link != 0u; link = meetings.pairs[pair_of(link)].next_acting[corner_of(link)]) {
            let v = meetings.pairs[pair_of(link)].vertices;
            let weights = meetings.pairs[pair_of(link)].weights;
            // The weights sum to zero, and differences keep the digits of bodies that move as one.
            let first = preconditioned[v.x].xyz;
            let z = mat3x3f(preconditioned[v.y].xyz - first, preconditioned[v.z].xyz - first, preconditioned[v.w].xyz - first) * weights.yzw;
            let force = hessian_of(pair_of(link)) * z;
            sum += weights[corner_of(link)] * force;
            curvature += select(0.0, dot(z, force), corner_of(link) == 0u);
        }
        corners[own.y] = vec4f(sum, 0.0);
    }
    let all_of = sum_lanes(vec4f(curvature)).x;
    if lane == 0u {
        cell_sums[CELL_GROUPS - SPARE_SUMS + group.x] = all_of;
    }
}
