// Hands the forces of pulls and pairs at a trial to their vertices. One workgroup.

#import solver/nodal/control
#import solver/touches

@bind var<storage, read_write> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;

// The touches of a vertex are side by side, and the first adds them all.
fn hand_over(first: u32, end: u32) {
    storageBarrier();
    for (var i = first + lane; i < end; i += LANES) {
        let vertex = touches[i].vertex;
        if i == first || touches[i - 1u].vertex != vertex {
            var sum = nodes[vertex].touch;
            for (var j = i; j < end && touches[j].vertex == vertex; j++) {
                sum += mat3x3f(touches[j].gradient, touches[j].diagonal, touches[j].off_diagonal);
            }
            nodes[vertex].touch = sum;
        }
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var s = load_search();
    if s.phase != TRY {
        return;
    }
    let pull_count = counts.pulls;
    for (var i = lane; i < pull_count; i += LANES) {
        let v = pulls[i].vertex;
        touches[i] = touch_of_pull(pulls[i], displacements[v].xyz + (nodes[v].step + s.share * nodes[v].direction));
    }
    var least_gap = 1.0;
    for (var i = lane; CONTACT && i < s.pairs; i += LANES) {
        let touch = touch_of_pair(pairs[i], s);
        touches[pull_count + i] = touch;
        least_gap = min(least_gap, touch.gap_share);
    }
    s.least_gap = reduce(vec4f(least_gap), vec4(true)).x;
    s.touches = pull_count + s.pairs;
    hand_over(0u, pull_count);
    hand_over(pull_count, s.touches);
    store_search(s);
}
