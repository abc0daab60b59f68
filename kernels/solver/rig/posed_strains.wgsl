// The hook `POSED_STRAINS` of a character.

// See `strain`.
@records posed_strains: mat3x3f;

// The part of a point's displacement `gradient` that the material feels.
fn felt_strain(point: u32, gradient: mat3x3f) -> mat3x3f {
    return gradient - posed_strains(point);
}
