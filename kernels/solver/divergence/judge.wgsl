// Compares a body's energy with the work put in, and latches the first step at which it is far past. One workgroup.

#import lib/workgroup
#import solver/divergence/look

struct Ruling {
    step: u32,
    found: f32,
    supplied: f32,
    travel_work: f32,
}

@bind var<storage> partial_squares: array<vec4f>;
@bind var<storage, read_write> ruling: Ruling;

// See `Ruling::after`.
fn ruling_after(moved: f32, from_rest: f32, mark_from_rest: f32) -> Ruling {
    let kinetic = look.look_rate * moved;
    let stretch = look.frequency * max(from_rest - look.slack, 0.0);
    let found = max(kinetic, stretch);

    let fall = sqrt(2.0 * look.steady_load * max(from_rest, mark_from_rest));
    let travel_work = max(ruling.travel_work, fall + look.sweep_rate * mark_from_rest);
    let supplied = look.supplied + travel_work;
    return Ruling(select(0u, look.step, found > SPEED_MARGIN * supplied), found, supplied, travel_work);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let groups = arrayLength(&partial_squares);
    var squares = vec4f(0.0);
    for (var group = lane; group < groups; group += LANES) {
        squares += partial_squares[group];
    }

    let distances = sqrt(sum_lanes(squares));
    if lane == 0u && ruling.step == 0u {
        ruling = ruling_after(distances.x, distances.y, distances.z);
    }
}
