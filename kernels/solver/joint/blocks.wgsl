// Hands each vertex of a surface the diagonal block of its pairs, for the preconditioner.

#import solver/joint/meetings

@bind var<storage> state: NodalState;
@bind var<storage, read_write> corners: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if state.search.phase != SOLVE || id.x >= OUTER {
        return;
    }
    let vertex = u32(joint_entry(AT_OUTER + id.x).x);
    var sum = mat2x3f();
    for (var link = atomicLoad(&meetings.heads[vertex][2]); link != 0u; link = meetings.pairs[pair_of(link)].next_acting[corner_of(link)]) {
        let weight = meetings.pairs[pair_of(link)].weights[corner_of(link)];
        sum += meetings.pairs[pair_of(link)].hessian * (weight * weight);
    }
    corners[slot_of(vertex)] = vec4f(sum[0], 0.0);
    corners[CORNERS + slot_of(vertex)] = vec4f(sum[1], 0.0);
}
