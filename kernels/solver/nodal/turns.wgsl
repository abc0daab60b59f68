// Whose turn it is. The host records kernels ahead, and each does nothing until its turn has come, so a step's result
// does not depend on what the host foresaw. The kernel that imports this binds `state`.

#import solver/nodal/records

fn begins_solve() -> bool {
    return state.search.phase == SOLVE && state.cg.iteration == 0u;
}

fn renews_stiffness() -> bool {
    return begins_solve() && state.renews != 0u;
}

// The guess of a new step, or the result of a solve.
fn has_new_direction() -> bool {
    return state.search.phase == AIM || (state.search.phase == SOLVE && state.cg.done != 0u);
}
