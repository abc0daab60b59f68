// Stands in for `patch_touches` in a scene whose vertices are enough.

fn separation_of_slot(i: u32, slot: PatchSlot, path: mat3x3f) -> SlotSeparation {
    return SlotSeparation();
}

fn tilts_of_patch(i: u32, path: mat3x3f, shares: vec2f) -> vec3f {
    return vec3f(0.0);
}

fn vertices_of_patch(i: u32) -> vec3u {
    return vec3u(0u);
}
