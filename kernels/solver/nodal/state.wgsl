// The state of a body in full order. Vertices are grouped in `AGGREGATES` of neighbours, and kernels over vertices
// take one workgroup for each.

#import lib/workgroup
#import solver/nodal/records

@bind var<storage, read_write> aggregates: array<Aggregate>;

// The factor on the mass matrix in the Hessian.
fn mass_weight_of(aggregate: u32) -> f32 {
    return (inputs.inertia + aggregates[aggregate].damping * inputs.rate) / inputs.stiffness_factor;
}
