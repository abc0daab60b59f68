// What the Hessian of each slot of a patch goes by, in full order.

#import solver/pairs

// The models are as those of a `Pair`. They are of no use once the slot has another element or feature.
struct SlotModel {
    model: PairModel,
    trial_model: PairModel,
    // The stiffness along the normal that tilting adds between each two corners, at the index of the third.
    tilt_stiffness: vec3f,
    owner: vec2u,
}

@bind var<storage, read_write> slot_models: array<SlotModel>;
