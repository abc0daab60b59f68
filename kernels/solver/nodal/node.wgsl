// One vertex in full order. Its displacement before the step is in `displacements`.

struct Node {
    step: vec3f,
    direction: vec3f,
    // The step that a movable pin asks of it. For a free vertex, what is left of a jump that it must make besides the
    // motion that is solved for.
    goal: vec3f,
    // The last step's [v, δ, Δv, a].
    history: mat4x3f,
    // The sum of its touches, which `gradient` takes and clears.
    touch: mat3x3f,
}
