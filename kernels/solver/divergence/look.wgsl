// What the host says for one look at whether a body has diverged; see `src/solver/divergence/mod.rs`.

struct LookInputs {
    step: u32,
    moves_marks: u32,
    look_rate: f32,
    frequency: f32,
    slack: f32,
    supplied: f32,
    steady_load: f32,
    sweep_rate: f32,
}

@bind var<uniform> look: LookInputs;
