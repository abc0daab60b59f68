// Adds up the forces that the grid has found.

#import lib/workgroup
#import solver/affine/large/partials

@records partial_forces: PartialForce;

// For this lane's group of coordinates.
fn sum_forces() -> PartialForce {
    var sum = PartialForce(vec4f(0.0), 1.0);
    for (var group = 0u; group < select(0u, GROUPS, lane < QUADS); group++) {
        let part = partial_forces(group * QUADS + lane);
        sum = PartialForce(sum.force + part.force, min(sum.volume, part.volume));
    }
    return sum;
}
