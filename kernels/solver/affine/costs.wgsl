// What the workgroup that steers a solve may spend in one dispatch, which keeps it below the adapter's loop limit.

// Upper bounds on the loop iterations of one invocation.
struct Costs {
    // The dispatches of that workgroup in one solve.
    turns: u32,
    // A pass of the main loop begins only while the dispatch has spent less than this.
    allowance: u32,
    per_pass: u32,
    per_stiffness: u32,
    per_inverse: u32,
    per_cull: u32,
    // For each `LANES` pairs when a direction is new, and for each `LANES` pairs or pulls in a trial.
    per_pair_row: u32,
    per_touch_row: u32,
}

@bind var<uniform> costs: Costs;
