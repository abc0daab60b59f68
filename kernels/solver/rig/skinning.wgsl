// Linear blend skinning of a character's points: first the vertices of its mesh, and then those that are drawn.

#import lib/algebra

// Each matrix takes a point of the bind pose to a displacement; see `RigStep`.
struct BoneStep {
    pose: mat4x3f,
    still: mat4x3f,
}

struct BoundPoint {
    // In the bind pose.
    point: vec3f,
    // Takes a direction from the clip's first pose to the bind pose.
    to_bind: mat3x3f,
    // Its range of `influences`.
    range: vec2u,
}

struct Influence {
    bone: u32,
    weight: f32,
}

// What the bones do to a point.
struct PosedPoint {
    displacement: vec3f,
    still_step: vec3f,
    // What they do to the directions there, less the identity.
    turn: mat3x3f,
}

@bind var<storage> bone_steps: array<BoneStep>;
@records bound_points: BoundPoint;
@records influences: Influence;

fn skinned(index: u32) -> PosedPoint {
    let bound = bound_points(index);
    var pose = mat4x3f();
    var still = mat4x3f();
    for (var slot = bound.range.x; slot < bound.range.y; slot++) {
        let influence = influences(slot);
        pose += bone_steps[influence.bone].pose * influence.weight;
        still += bone_steps[influence.bone].still * influence.weight;
    }
    let point = vec4f(bound.point, 1.0);
    return PosedPoint(pose * point, still * point, mat3x3f(pose[0], pose[1], pose[2]) * bound.to_bind);
}
