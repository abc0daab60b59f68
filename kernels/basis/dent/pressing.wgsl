// What the two kernels that find the pads' forces share. Each is one workgroup, whose lanes take runs of pads.

#import basis/dent/carriers
#import basis/dent/pads
#import lib/workgroup
#import solver/cushions
#import solver/inputs

struct PadState {
    // The base's displacement there when the last step began.
    earlier: vec3f,
    // How far all forces sink the pad, and that on it which the dent's shape answers to.
    depth: f32,
    force: vec3f,
}

// The pad of a cushion, and the cushion's normal, taken back to rest as a force is.
struct PressedPad {
    direction: vec3f,
    pad: u32,
}

@table pad_compliance;
@bind var<storage, read_write> pad_states: array<PadState>;

// How far a unit of force on one pad sinks another.
fn compliance_between(pad: u32, other: u32) -> f32 {
    let index = pad * PADS + other;
    return pad_compliance(index / 4u)[index % 4u];
}

// The share of a new force that a dent follows in one step. Damping holds back the rest.
fn promptness() -> f32 {
    return 1.0 / (1.0 + inputs.viscosity);
}

// The first of this lane's pads, and their end.
fn pads_of_lane() -> vec2u {
    return min(vec2u(lane, lane + 1u) * rows_of(PADS), vec2u(PADS));
}

// The same in every lane.
fn count_over_lanes(count: u32) -> u32 {
    return u32(sum_lanes(vec4f(f32(count))).x);
}
