// Updates the vectors of conjugate gradients, preconditions the new residual r into z, and sums rᵀz. An extension
// does the last two for the aggregates that are not in the coarse level.

#import solver/nodal/blocks
#import solver/nodal/members
#import $COARSE_LEVEL

@bind var<storage> state: NodalState;
@records multiplied: Multiplied;
@records(write) krylov: Krylov;
@records(write) preconditioned: vec3f;

// See `cg_begin`.
fn precondition(m: Member, residual: vec3f) -> vec3f {
    let coarse = coarse_motion(m);
    let z = coarse + unpacked_block(vertex_blocks(m.vertex).inverse) * (residual - holding_block(m.vertex) * coarse);
    return select(vec3f(0.0), z * IN_SPACE, m.pin == FREE);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let cg = state.cg;
    let count = select(0u, MEMBERS, state.last_cg.done == 0u && cg.alpha != 0.0);
    var gamma = 0.0;
    for (var place = lane; place < count; place += LANES) {
        let m = member(group.x, place);
        let last = multiplied(m.vertex);
        let search = select(vec3f(0.0), last.preconditioned + cg.beta * last.krylov.search, m.pin == FREE || cg.iteration == 1u);
        let image = last.product + cg.beta * last.krylov.image;
        let residual = last.krylov.residual - cg.alpha * image;
        let z = precondition(m, residual);
        if m.mass > 0.0 {
            set_krylov(m.vertex, Krylov(last.krylov.solution + cg.alpha * search, residual, search, image));
            set_preconditioned(m.vertex, z);
            gamma += dot(residual, z);
        }
    }
    let sum = sum_lanes(vec4f(gamma)).x;
    if lane == 0u && count > 0u {
        aggregates[group.x].sums[0].x = sum;
    }
}
