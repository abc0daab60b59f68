// The hook `RIG_STILL_STEPS` of a character.

// See `pose`.
@records rig_still_steps: vec3f;

// What the bones add to the step of a vertex that damping would not resist.
fn rig_still_step(vertex: u32) -> vec3f {
    return rig_still_steps(vertex);
}
