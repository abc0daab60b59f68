// The hooks `POSED_STRAINS` and `RIG_STILL_STEPS` of a body with no bones.

fn felt_strain(point: u32, gradient: mat3x3f) -> mat3x3f {
    return gradient;
}

fn rig_still_step(vertex: u32) -> vec3f {
    return vec3f(0.0);
}
