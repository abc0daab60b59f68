// Takes the pads' forces from where the base has ended its step, and lists them; see `Presser::settle`.

#import basis/dent/pressing
#import solver/step_cushions

@records pressed_pads: PressedPad;
@records(write) loads: PadLoad;
@records(write) load_counts: u32;

// The pad and the pressure of each load.
var<workgroup> listed: array<vec2f, PADS>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let run = pads_of_lane();

    // The old forces fade, and the cushions add theirs.
    for (var pad = run.x; pad < run.y; pad++) {
        pad_states[pad].force *= 1.0 - promptness();
    }
    storageBarrier();
    let cushioned = cushion_count();
    for (var i = lane; i < cushioned; i += LANES) {
        let cushion = cushions(i);
        let pressed = pressed_pads(i);
        let force = cushion.stiffness * compression_of(cushion, undented_spot(cushion.vertices, cushion.weights));
        pad_states[pressed.pad].force += promptness() * force * pressed.direction;
    }
    storageBarrier();

    // List those that still count.
    var loaded = 0u;
    for (var pad = run.x; pad < run.y; pad++) {
        let force = pad_states[pad].force;
        let counts_still = length(force) * compliance_between(pad, pad) >= FADED_SPACINGS * PAD_SPACING;
        pad_states[pad].force = force * f32(counts_still);
        loaded |= u32(counts_still) << (pad - run.x);
    }
    let first_slot = sum_before(countOneBits(loaded));
    var slot = first_slot;
    for (var left = loaded; left != 0u; left &= left - 1u) {
        let pad = run.x + firstTrailingBit(left);
        listed[slot] = vec2f(f32(pad), -dot(pads(pad).normal, pad_states[pad].force));
        slot++;
    }
    let count = count_over_lanes(countOneBits(loaded));

    // They sink every pad.
    slot = first_slot;
    for (var pad = run.x; pad < run.y; pad++) {
        var depth = 0.0;
        for (var load = 0u; load < count; load++) {
            let other = listed[load];
            depth += compliance_between(u32(other.x), pad) * other.y;
        }
        pad_states[pad].depth = depth;
        if ((loaded >> (pad - run.x)) & 1u) != 0u {
            set_loads(slot, PadLoad(pad_states[pad].force, pad, listed[slot].y, depth));
            slot++;
        }
    }
    if lane == 0u {
        set_load_counts(0u, count);
    }
}
