// Ends the search: settles how much of the last direction, and of the whole step, is kept. One workgroup.

#import solver/nodal/doubt
#import solver/nodal/map

// The tolerance of `auto` has a margin, so a step that ends within this factor of it is no cause for a warning.
const NEARLY = 5.0;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var s = load_search();
    // A fixed budget can run out while a share is still on trial.
    s.share = select(s.share, 0.0, s.phase == TRY);
    if CONTACT {
        keep_clear(&s, s.share);
    }
    if SKINNED && s.kept == 1.0 && s.pins_left == 0.0 && s.iteration > 0u && s.size <= NEARLY * doubt_in(s.iteration) * s.wanted {
        s.converged = 1u;
    }
    end_search(&s);
    s.phase = AIM;
    store_search(s);
}
