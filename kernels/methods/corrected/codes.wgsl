// The networks' codes, and their Jacobian. Each workgroup takes one of the solver's coordinates through every network
// that has any strength, and so finds one column. The first also stores the values.

#import methods/handles/rig
#import nn/network

// One use of a network: the internal one, or the external one for a partner.
struct NetworkUse {
    network: NetworkPlace,
    // Its ranges of `features`, and of the codes in groups of four.
    first_feature: u32,
    features: u32,
    first_code: u32,
    codes: u32,
    // The slot of its partner's position, or 0 if it has none; and that partner's size.
    partner_slot: u32,
    size: f32,
}

// A vector as the rotation slot `frame` sees it: an axis that `slot` turns, or from the position `origin` to `slot`.
struct Feature {
    // From the mesh's own axes to the world's at rest.
    placement: vec4f,
    // The axis, or the difference of the two positions, at rest.
    rest: vec3f,
    is_axis: u32,
    frame: u32,
    slot: u32,
    origin: u32,
}

@records network_uses: NetworkUse;
@records features: Feature;
@records posed_slots: PosedSlot;
@records handle_coordinates: HandleCoordinate;
@bind var<storage> state: AffineState;
// In groups of four: the values, and their derivatives for each coordinate in turn.
@table(write) codes;
@table(write) code_slopes;
// Whether this dispatch is for a solve, and so is not needed if that is not.
@bind var<storage> is_linearized: u32;

// A feature's value, beside its derivative by `coordinate`.
fn feature_signal(feature: Feature, coordinate: HandleCoordinate) -> mat2x3f {
    let pose = posed_slots(feature.slot).pose;
    let between = feature.rest + (pose - posed_slots(feature.origin).pose).xyz;
    let vector = select(between, turn_matrix(pose) * feature.rest, feature.is_axis != 0u);

    let is_moved = vec3f(vec3u(feature.slot, feature.origin, feature.frame) == vec3u(coordinate.slot));
    let turned = cross(coordinate.direction, vector);
    let change = select((is_moved.x - is_moved.y) * coordinate.direction, is_moved.x * turned, feature.is_axis != 0u);
    let axes = turn_matrix(compose(posed_slots(feature.frame).pose, feature.placement));
    return transpose(axes) * mat2x3f(vector, change - is_moved.z * turned);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    if is_linearized != 0u && state.progress.order == NO_SOLVE {
        return;
    }
    lane = index;
    let coordinate = handle_coordinates(group.x);

    // Lane `i` sums group `i` of the codes.
    var sum = mat2x4f();
    for (var n = 0u; n < NETWORK_USES; n++) {
        let usage = network_uses(n);
        let strength = select(posed_slots(usage.partner_slot).strength, 1.0, usage.partner_slot == 0u);
        for (var left = u32(strength > 0.0); left > 0u; left--) {
            for (var i = lane; i < usage.features; i += LANES) {
                let signal = feature_signal(features(usage.first_feature + i), coordinate);
                network_signals[signal_place(group.x, 0u) + i] = mat2x4f(vec4f(signal[0], usage.size * f32(i == 0u)), vec4f(signal[1], 0.0));
            }
            let outputs = run_network(usage.network, group.x);
            if lane >= usage.first_code && lane < usage.first_code + usage.codes {
                sum += network_signals[outputs + lane - usage.first_code] * strength;
            }
            storageBarrier();
        }
    }

    if lane < CODE_QUADS {
        set_code_slopes(group.x * CODE_QUADS + lane, sum[1]);
        if group.x == 0u {
            set_codes(lane, sum[0]);
        }
    }
}
