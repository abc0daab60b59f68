// Hands each vertex of a surface the diagonal block of its pairs, for the preconditioner, and fills `springs`.

#import solver/joint/meetings
#import solver/nodal/scatter

@bind var<storage> state: NodalState;
@table(write) springs;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if state.search.phase != SOLVE || id.x >= OUTER {
        return;
    }
    let own = vec2u(joint_entry(AT_OUTER + id.x).xy);
    var link = atomicLoad(&meetings.heads[own.x][2]);
    set_springs(id.x, vec4f(f32(link), f32(own.y), 0.0, 0.0));
    var sum = mat2x3f();
    while link != 0u {
        let weights = meetings.pairs[pair_of(link)].weights;
        let hessian = meetings.pairs[pair_of(link)].hessian;
        let next = meetings.pairs[pair_of(link)].next_acting[corner_of(link)];
        let weight = weights[corner_of(link)];
        sum += hessian * (weight * weight);
        let i = spring_place(link);
        set_springs(i + corner_of(link), vec4f(f32(next), weight, 0.0, 0.0));
        if corner_of(link) == 0u {
            set_springs(i + 4u, vec4f(meetings.pairs[pair_of(link)].vertices));
            set_springs(i + 5u, weights);
            set_springs(i + 6u, vec4f(hessian[0], 0.0));
            set_springs(i + 7u, vec4f(hessian[1], 0.0));
        }
        link = next;
    }
    store_block(own.y, symmetric(sum[0], sum[1]));
}
