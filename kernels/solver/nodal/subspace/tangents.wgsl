// Finds the mean tangent of each cluster from a few of its cells, for a unit of λ + 2μ. An invocation takes two axes.

#import solver/nodal/deformation
#import solver/nodal/turns

// `SAMPLES` places in the tables of cells, for each cluster.
@records cluster_samples: u32;
// At `9 cluster + 3 m + n`, the block between motions whose gradients lie along the axes m and n.
@records(write) cluster_tangents: mat3x3f;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let is_due = renews_stiffness() && id.x < 9u * CLUSTERS;
    let share = state.search.share;
    let along = mat2x3f(vec3f(vec3u(id.x / 3u % 3u) == vec3u(0u, 1u, 2u)), vec3f(vec3u(id.x % 3u) == vec3u(0u, 1u, 2u)));
    var sum = mat3x3f();
    for (var sample = 0u; sample < select(0u, SAMPLES, is_due); sample++) {
        let d = deformed(cluster_samples(id.x / 9u * SAMPLES + sample), share);
        let weight = 1.0 / (f32(SAMPLES) * (d.material.lambda + 2.0 * d.material.mu));
        let t = projected(tangent(d.material, d.g, d.viscosity), weight);
        sum += coupling_block(t, along[0] * t.v, along[1] * t.v);
    }
    if is_due {
        set_cluster_tangents(id.x, sum);
    }
}
