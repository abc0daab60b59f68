// Ends the search: settles how much of the last direction, and of the whole step, is kept. One workgroup.

#import solver/nodal/map

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var s = load_search();
    // A fixed budget can run out while a share is still on trial.
    s.share = select(s.share, 0.0, s.phase == TRY);
    if CONTACT {
        keep_clear(&s, s.share);
    }
    end_search(&s);
    s.phase = AIM;
    store_search(s);
}
