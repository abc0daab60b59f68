// Hands each vertex of a surface the diagonal block of its pairs, for the preconditioner, and fills `springs`.

#import solver/joint/meetings
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@records(write) spring_heads: SpringHead;
@records(write) spring_links: SpringLink;
@records(write) springs: Spring;
@records(write) extra_blocks: ExtraBlock;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if !begins_solve() || id.x >= OUTER {
        return;
    }
    let vertex = outer_vertices(id.x);
    var link = atomicLoad(&meetings.heads[vertex][2]);
    set_spring_heads(id.x, SpringHead(link, vertex));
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
    // The coarse level would drive bodies through each other's pairs, so it is kept off them. But once barriers have
    // been stiffened far beyond inertia, nothing else could move both sides of a pair together.
    set_extra_blocks(vertex, ExtraBlock(sum[0], f32(encounter.boost <= 1.0), sum[1]));
}
