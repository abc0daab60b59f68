// Hands each vertex of a surface the diagonal block of its pairs, for the preconditioner, and fills `springs`.

#import solver/joint/meetings
#import solver/nodal/scatter

@bind var<storage> state: NodalState;
@records(write) spring_heads: SpringHead;
@records(write) spring_links: SpringLink;
@records(write) springs: Spring;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if state.search.phase != SOLVE || id.x >= OUTER {
        return;
    }
    let own = outer_vertices(id.x);
    var link = atomicLoad(&meetings.heads[own.vertex][2]);
    set_spring_heads(id.x, SpringHead(link, own.slot));
    var sum = mat2x3f();
    while link != 0u {
        let weights = meetings.pairs[pair_of(link)].weights;
        let hessian = meetings.pairs[pair_of(link)].hessian;
        let next = meetings.pairs[pair_of(link)].next_acting[corner_of(link)];
        let weight = weights[corner_of(link)];
        sum += hessian * (weight * weight);
        set_spring_links(link, SpringLink(next, weight));
        if corner_of(link) == 0u {
            set_springs(pair_of(link), Spring(meetings.pairs[pair_of(link)].vertices, weights, hessian));
        }
        link = next;
    }
    store_block(own.slot, symmetric(sum[0], sum[1]));
}
