// Where Newton's method stands; see `search`.

struct Search {
    // Shares of the direction around the minimum, each with the slope there, or zero where that is no guide.
    // `beyond` is the `long` before this one.
    short: vec2f,
    long: vec2f,
    beyond: vec2f,
    phase: u32,
    iteration: u32,
    trials: u32,
    // Whether any finite trial will do, as while pins are on their way.
    lifting: u32,
    // The share on trial, and the slope along the direction at its start.
    share: f32,
    slope: f32,
    // Whether the last search fell far short, so that the next Hessian should expect friction to stop.
    cautious: u32,
    // Searches in a row that found no share.
    failures: u32,
    converged: u32,
    // The least J of a cell that must not invert.
    volume: f32,
    // How far the pins are from their targets, and the size of a correction that counts as converged.
    pins_left: f32,
    wanted: f32,
    size: f32,

    pairs: u32,
    patches: u32,
    // The loop iterations that the last search of the patches took, at most.
    search_loops: u32,
    // The pairs are complete while no vertex moves further than this.
    reach: f32,
    // Of contact: now, and when the last step ended.
    stiffness: f32,
    last_stiffness: f32,
    // The least distance of any pair as a share of the gap: at the trial, and as `Outlook` foresaw it.
    least_gap: f32,
    squeezed: f32,
    // The share of the step that is kept, so that one that did not converge ends outside the colliders.
    kept: f32,
    touches: u32,

    // Since the start; see `Status`.
    iterations: u32,
    unconverged: u32,
    blocked: u32,
    overflow: u32,
    unsearched: u32,
    non_finite: u32,
}
