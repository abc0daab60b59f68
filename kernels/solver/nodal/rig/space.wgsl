// The motions that a character's bones could make: the fields W of `RigSpace`, in `RIG_QUADS` groups of four.
//
// A solve in full order keeps Wᵀ M D δ = 0 by conjugate gradients on Πᵀ H Π, with Π = I − W Wᵀ M D. To apply Π or Πᵀ
// takes two kernels: one *gathers* the product with Wᵀ, and the next takes that out of each vertex.

// For each vertex, its quads.
@table rig_fields;
// The diagonal of M D.
@records rig_holds: f32;

fn rig_field(vertex: u32, quad: u32) -> vec4f {
    return rig_fields(vertex * RIG_QUADS + quad);
}
