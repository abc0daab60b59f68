// Sums Wᵀ of a vector at each vertex, a workgroup for each quad. The kernel that imports this gives `gathered(vertex)`.

#import lib/workgroup
#import solver/nodal/rig/space

// For each quad, the sum along each axis.
@records(write) rig_amounts: mat3x4f;

fn gather(quad: u32, is_due: bool) {
    var sums = mat3x4f();
    for (var vertex = lane; vertex < select(0u, VERTICES, is_due); vertex += LANES) {
        let field = rig_field(vertex, quad);
        let vector = gathered(vertex);
        sums += mat3x4f(field * vector.x, field * vector.y, field * vector.z);
    }
    let amounts = mat3x4f(sum_lanes(sums[0]), sum_lanes(sums[1]), sum_lanes(sums[2]));
    if lane == 0u && is_due {
        set_rig_amounts(quad, amounts);
    }
}
