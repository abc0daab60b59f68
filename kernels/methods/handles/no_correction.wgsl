// The hook `$CORRECTION` of handles alone. A correction adds to the skin, and goes by the poses only.

// Before a kernel's first vertex.
fn prepare_correction() {
}

fn correction(vertex: u32) -> vec3f {
    return vec3f(0.0);
}

// Its part of Bᵀ for one group of coordinates.
fn correction_rows(vertex: u32, quad: u32) -> mat3x4f {
    return mat3x4f();
}
