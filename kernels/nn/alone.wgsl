// A team of one for `nn/point`, whose activations are private. That suits software, and a network small enough for
// registers.

const TEAM = 1u;

var<private> hidden_values: array<vec4f, POINT_WIDTH * POINT_DEPTH>;
var<private> signal_values: array<mat3x4f, 2u * POINT_WIDTH>;

fn join_team(lane: u32) {
}

fn team_rank() -> u32 {
    return 0u;
}

fn team_barrier() {
}

// Whether this team must go through the network.
fn any_team(is_wanted: bool) -> bool {
    return is_wanted;
}

fn hidden(i: u32) -> vec4f {
    return hidden_values[i];
}

fn set_hidden(i: u32, value: vec4f) {
    hidden_values[i] = value;
}

fn signal(i: u32) -> mat3x4f {
    return signal_values[i];
}

fn set_signal(i: u32, value: mat3x4f) {
    signal_values[i] = value;
}
