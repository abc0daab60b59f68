// Sets up the solve for the next direction, from the trial that was taken.
//
// The solve is conjugate gradients with the preconditioner D⁻¹ + W P A⁻¹ Pᵀ Wᵀ. D has the Hessian's diagonal blocks.
// P blends rigid motions of the aggregates by smooth weights, and A is the Hessian of those motions at rest, turned with
// each aggregate. For `auto`, P and A are those of `subspace/`. W = I − D⁻¹ C keeps them off the diagonal blocks C of contact.
//
// Iteration 0 goes the whole way that pins and jumps have to go, and brings the gradient into the residual.

#import solver/nodal/courses
#import solver/nodal/members
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@records vertex_forces: VertexForces;
@records linearized: Linearized;
@records extra_blocks: ExtraBlock;
@records(write) krylov: Krylov;
@records(write) preconditioned: vec3f;
@records(write) vertex_blocks: VertexBlocks;

// How far the next direction must move a vertex, whatever the solve finds.
fn way_to_go(m: Member, share: f32) -> vec3f {
    var to_go = vec3f(0.0);
    if DRIVEN && m.pin >= 0 {
        to_go = nodes[m.vertex].goal - trial_step(m.vertex, share);
    }
    // Every direction has held all that was left of a jump.
    if JUMPING && m.pin == FREE {
        to_go = (1.0 - share) * nodes[m.vertex].goal;
        nodes[m.vertex].goal = to_go;
    }
    return to_go;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    let share = state.search.share;
    let count = select(0u, MEMBERS, begins_solve());
    for (var place = index; place < count; place += LANES) {
        let m = member(group.x, place);
        let v = m.vertex;
        if m.mass > 0.0 {
            let forces = vertex_forces(v);
            var block = linearized(v).stiffness + forces.touch;
            if EXTENDED {
                block += mat2x3f(extra_blocks(v).diagonal, extra_blocks(v).off_diagonal);
            }
            let inverse = packed_block(definite_inverse(symmetric(block[0] + m.mass * mass_weight, block[1] * IN_SPACE.zzx)));
            set_vertex_blocks(v, VertexBlocks(mat2x3f(inverse[0] * IN_SPACE, inverse[1]), forces.touch));
            set_krylov(v, Krylov(vec3f(0.0), vec3f(0.0), vec3f(0.0), forces.gradient));
            set_preconditioned(v, way_to_go(m, share));
        }
    }
}
