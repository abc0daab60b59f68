// The preconditioned residual z.

// For each vertex its z, with 1 if anything touches it.
@table preconditioned;

fn preconditioned_at(vertex: u32) -> vec4f {
    return preconditioned(vertex);
}

// From the first of four vertices to the others.
fn preconditioned_edges(v: vec4u) -> mat3x3f {
    let first = preconditioned_at(v.x).xyz;
    return mat3x3f(preconditioned_at(v.y).xyz - first, preconditioned_at(v.z).xyz - first, preconditioned_at(v.w).xyz - first);
}
