// Multiplies the preconditioned residual by the Hessian of the pairs. One invocation per vertex of a surface.

#import solver/joint/springs
#import solver/nodal/records

@bind var<storage> state: NodalState;
@records preconditioned: vec3f;
@records(write) extra_products: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if state.cg.done != 0u || id.x >= OUTER {
        return;
    }
    let head = spring_heads(id.x);
    var sum = vec3f(0.0);
    for (var link = head.link; link != 0u;) {
        let entry = spring_links(link);
        let spring = springs(pair_of(link));
        // The weights sum to zero, and differences keep the digits of bodies that move as one.
        let v = spring.vertices;
        let first = preconditioned(v.x);
        let edges = mat3x3f(preconditioned(v.y) - first, preconditioned(v.z) - first, preconditioned(v.w) - first);
        sum += entry.weight * (hessian_of(spring) * (edges * spring.weights.yzw));
        link = entry.next;
    }
    set_extra_products(head.vertex, sum);
}
