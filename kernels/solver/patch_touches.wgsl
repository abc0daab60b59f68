// The forces of the patches at a trial. A scene whose vertices are enough has `no_patch_touches` in its place.

#import solver/patch_passage

// A smaller weight is the rounding of zero.
const LEAST_WEIGHT = 1e-5;

// How the feature in a `slot` of a patch stands to its element, whose corners have taken this `path`.
fn separation_of_slot(i: u32, slot: PatchSlot, path: mat3x3f) -> SlotSeparation {
    let passage = passage_of_patch(i);
    let found = separation_along(passage, carried_span(passage, slot.feature), path, slot.side);
    return SlotSeparation(found.normal, found.apart, found.shares);
}

// The product of the gradients of each two weights of a point that slides on an element; see `tilts` in `patch.rs`.
fn weight_products(corners: mat3x3f, weights: vec3f) -> vec3f {
    let carries = vec3f(abs(weights) > vec3f(LEAST_WEIGHT));
    let sides = mat3x3f(corners[2] - corners[1], corners[0] - corners[2], corners[1] - corners[0]);
    let products = transpose(sides) * sides;
    let on_sides = -carries.yzx * carries.zxy / max(diagonal_of(products), vec3f(TINY));
    let area = cross(sides[0], sides[1]);
    let on_face = vec3f(products[1].z, products[2].x, products[0].y) / max(dot(area, area), TINY);
    return select(on_sides, on_face, total(carries) == 3.0);
}

// What a unit of force at the place with these `shares` adds to the stiffness between each two corners.
fn tilts_of_patch(i: u32, path: mat3x3f, shares: vec2f) -> vec3f {
    let passage = passage_of_patch(i);
    return passage.radius * weight_products(passage.carried + path, corner_weights(shares));
}

fn vertices_of_patch(i: u32) -> vec3u {
    return elements(patches[i].head.element).vertices;
}
