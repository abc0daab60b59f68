// Holds the search that `aim` has begun within the share of its direction that is free. One invocation.

#import solver/joint/meetings

@bind var<storage, read_write> state: NodalState;

// A barrier that ends a step above this share of the gap is softened.
const RELAXED = 0.5;
const STIFFENING = 3.0;
// Pairs that find no room along this share of a direction are left out, and reported.
const LEAST_SWEEP = 0.01;

@compute @workgroup_size(1)
fn main(@builtin(local_invocation_index) index: u32) {
    if encounter.waiting == 0u {
        return;
    }
    var s = state.search;
    let barriers = atomicLoad(&encounter.barriers);
    let needed = max(barriers + (barriers + 2u) / 3u, 4u * atomicLoad(&encounter.rubbing));
    let is_full = barriers > ROOM - RUBBING_ROOM;
    let retries = atomicLoad(&encounter.unsure) != 0u || (is_full && encounter.sweep > LEAST_SWEEP);
    if (is_full && !retries) || atomicLoad(&encounter.rubbing) > RUBBING_ROOM {
        atomicMax(&encounter.overflow, needed);
    }
    let free = select(encounter.sweep * bitcast<f32>(atomicLoad(&encounter.free_share)), 0.0, retries);
    encounter.sweep = select(min(4.0 * encounter.sweep, 1.0), 0.1 * encounter.sweep, retries);

    if s.phase == DONE && (free < 1.0 || atomicLoad(&encounter.unsettled) != 0u) && s.slope < 0.0 {
        s.phase = TRY;
        s.converged = 0u;
        s.share = 1.0;
    }
    s.share = min(s.share, free);
    s.long.x = free;
    s.lifting |= u32(retries);
    if encounter.lagged == 0u && bitcast<f32>(atomicLoad(&encounter.least_gap)) > RELAXED {
        encounter.boost = max(0.5 * encounter.boost, 1.0);
    }
    if s.phase == TRY && s.iteration > 0u && atomicLoad(&encounter.squeezed) != 0u && encounter.boost < MOST_BOOST {
        // The direction is for the energy as it was, so it is only evaluated anew where it stands.
        encounter.boost *= STIFFENING;
        s.share = 0.0;
        s.lifting = 1u;
    }
    encounter.waiting = 0u;
    encounter.lagged = 1u;
    state.search = s;
}
