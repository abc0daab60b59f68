// Sorts the pairs that act on each vertex of a surface, and hands it their gradient.

#import solver/joint/meetings

@bind var<storage> state: NodalState;
@records(write) extra_gradients: vec3f;
// The same gradients, kept for the host.
@bind var<storage, read_write> pressures: array<vec4f>;

// Sorting more at one vertex could take too long. The rest then come in any order.
const MOST_SORTED = 96u;

fn comes_before(a: u32, b: u32) -> bool {
    let first = vec3u(meetings.pairs[pair_of(a)].key, corner_of(a));
    let second = vec3u(meetings.pairs[pair_of(b)].key, corner_of(b));
    return select(select(first.z < second.z, first.y < second.y, first.y != second.y), first.x < second.x, first.x != second.x);
}

// Returns the new head.
fn inserted(head: u32, link: u32, sorts: bool) -> u32 {
    var before = 0u;
    var after = head;
    while sorts && after != 0u && comes_before(after, link) {
        before = after;
        after = meetings.pairs[pair_of(after)].next_acting[corner_of(after)];
    }
    meetings.pairs[pair_of(link)].next_acting[corner_of(link)] = after;
    if before == 0u {
        return link;
    }
    meetings.pairs[pair_of(before)].next_acting[corner_of(before)] = link;
    return head;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let i = group.x * LANES + lane;
    if state.search.phase != TRY || i >= OUTER {
        return;
    }
    let vertex = outer_vertices(i);
    var head = 0u;
    var count = 0u;
    for (var list = 0u; list < 2u; list++) {
        for (var link = atomicLoad(&meetings.heads[vertex][list]); link != 0u; link = meetings.pairs[pair_of(link)].next[corner_of(link)]) {
            if meetings.pairs[pair_of(link)].acts != 0u {
                head = inserted(head, link, count < MOST_SORTED);
                count++;
            }
        }
    }
    atomicStore(&meetings.heads[vertex][2], head);
    var sum = vec3f(0.0);
    var least = 1.0;
    for (var link = head; link != 0u; link = meetings.pairs[pair_of(link)].next_acting[corner_of(link)]) {
        sum += meetings.pairs[pair_of(link)].gradient[corner_of(link)];
        least = min(least, select(1.0, length(meetings.pairs[pair_of(link)].normal), pair_of(link) >= RUBBING_ROOM));
    }
    set_extra_gradients(vertex, sum);
    pressures[vertex] = vec4f(sum, 0.0);
    if least < 1.0 {
        atomicMin(&encounter.least_gap, bitcast<u32>(least));
    }
}
