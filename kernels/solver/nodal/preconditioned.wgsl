// The preconditioned residual z.

#import lib/table

// For each vertex its z, with 1 if anything touches it.
@bind var preconditioned: Table;

fn preconditioned_at(vertex: u32) -> vec4f {
    return textureLoad(preconditioned, at(vertex));
}

// From the first of four vertices to the others.
fn preconditioned_edges(v: vec4u) -> mat3x3f {
    let first = preconditioned_at(v.x).xyz;
    return mat3x3f(preconditioned_at(v.y).xyz - first, preconditioned_at(v.z).xyz - first, preconditioned_at(v.w).xyz - first);
}
