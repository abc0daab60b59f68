// Stands in for `patch_touches` in a scene whose vertices are enough.

fn separation_of_slot(i: u32, slot: PatchSlot, path: mat3x3f) -> SlotSeparation {
    return SlotSeparation();
}

fn vertices_of_patch(i: u32) -> vec3u {
    return vec3u(0u);
}
