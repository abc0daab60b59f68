// The forces of the patches at a trial. A scene whose vertices are enough has `no_patch_touches` in its place.

#import solver/patch_passage

// How the feature in a `slot` of a patch stands to its element, whose corners have taken this `path`.
fn separation_of_slot(i: u32, slot: PatchSlot, path: mat3x3f) -> SlotSeparation {
    let passage = passage_of_patch(i);
    let found = separation_along(passage, carried_span(passage, slot.feature), path, slot.side);
    return SlotSeparation(found.normal, found.apart, found.shares);
}

fn vertices_of_patch(i: u32) -> vec3u {
    return elements(patches[i].head.element).vertices;
}
