// What the estimate of a reduced body's error keeps; see `src/solver/estimate/`.

struct VertexTrack {
    // The reduced body's displacement and its [v, δ, Δv, a], when it was last followed.
    displacement: vec3f,
    history: mat4x3f,
    // At the last sample.
    error: vec3f,
    error_rate: vec3f,
}

struct Following {
    // Of the reduced body's step; see `Inputs`.
    still: vec4f,
    coasting: vec4f,
    rate: f32,
    inertia: f32,
    // The seconds and the steps since the last sample, if one is due, and else zero.
    interval: f32,
    steps: f32,
    step: u32,
    // Where the instance that is watched begins in `watched`, and whether the last sample's error is that of another.
    first_watched: u32,
    is_new_member: u32,
    // Where `watched_state` has the stiffness of contact before and after that instance's step.
    stiffness_words: vec2u,
}

@bind var<uniform> following: Following;
@bind var<storage, read_write> tracks: array<VertexTrack>;
// Each vertex's place at rest from the centre of mass, and its share of the mass.
@table arms;
