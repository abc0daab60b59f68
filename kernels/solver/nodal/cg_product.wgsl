// Multiplies the preconditioned residual z by the Hessian H, and sums zᵀ H z.

#import solver/nodal/blocks
#import solver/nodal/members
#import solver/nodal/patch_couplings

@bind var<storage, read_write> state: NodalState;
@records couplings: Coupling;
@records patch_couplings: PatchCoupling;
@records patch_coupling_ranges: vec2u;
@records krylov: Krylov;
@records preconditioned: vec3f;
// What an extension adds to H z.
@records extra_products: vec3f;
@records cable_products: vec3f;
@records(write) multiplied: Multiplied;
// Wᵀ H z; see `cg_begin`.
@records(write) coarse_products: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    let count = select(0u, MEMBERS, state.cg.done == 0u);
    let is_first = state.cg.iteration == 0u;
    let is_zero = is_first && !DRIVEN && !JUMPING;
    var curvature = 0.0;
    for (var place = lane; place < count; place += LANES) {
        let m = member(group.x, place);
        let v = m.vertex;
        let z = preconditioned(v);
        let vectors = krylov(v);
        let blocks = vertex_blocks(v);
        let touch = unpacked_block(blocks.touch);

        // Differences keep the digits of a stiff body that moves as a whole.
        var product = vec3f(0.0);
        let end = select(m.end_coupling, 0u, is_zero || m.pin != FREE);
        for (var slot = m.first_coupling; slot < end; slot++) {
            let coupling = couplings(slot);
            product += mat3x3f(coupling.by_x, coupling.by_y, coupling.by_z) * (preconditioned(coupling.neighbour) - z);
        }
        if FEATURES {
            let range = patch_coupling_ranges(v);
            for (var slot = range.x; slot < range.y; slot++) {
                let coupling = patch_couplings(slot);
                product += symmetric(coupling.diagonal, coupling.off_diagonal) * (preconditioned(coupling.neighbour) - z);
            }
        }
        product += touch * z + m.mass * mass_weight * z + select(vec3f(0.0), vectors.image, is_first);
        if EXTENDED {
            product += extra_products(v);
        }
        if SHORTENED {
            product += cable_products(v);
        }
        product = select(vec3f(0.0), product * IN_SPACE, m.pin == FREE);

        curvature += dot(z, product);
        if m.mass > 0.0 {
            set_multiplied(v, Multiplied(vectors, z, product));
            set_coarse_products(v, product - holding_block(v) * (unpacked_block(blocks.inverse) * product));
        }
    }
    let sum = sum_lanes(vec4f(curvature)).x;
    if lane == 0u && count > 0u {
        aggregates[group.x].sums[0].y = sum;
    }
    if lane == 0u && group.x == 0u {
        state.last_cg = state.cg;
    }
}
