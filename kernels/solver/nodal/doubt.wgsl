// How far a small correction can be trusted to mean a small error.

// A loose body that takes more iterations than this is being crushed, and may be near buckling. Its tolerance then
// falls with their square, by up to the second factor.
const USUAL_ITERATIONS = 5.0;
const MOST_DOUBT = 8.0;

// The factor by which the tolerance has fallen in this `iteration` of a step.
fn doubt_in(iteration: u32) -> f32 {
    let slowness = f32(iteration + 1u) / USUAL_ITERATIONS;
    return select(1.0, clamp(slowness * slowness, 1.0, MOST_DOUBT), WATCHES_STRAIN);
}
