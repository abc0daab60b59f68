// The codes of a dent, c + ‖c‖ f(c); see `CodedDent`. One workgroup, in which lane `i` has group `i` of them.

#import basis/dent/loads
#import lib/algebra
#import nn/network

// For each pad, the codes of a unit of force on it.
@table pad_codes;
@records dent_networks: NetworkPlace;
@table(write) dent_codes;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;

    // Those of the exact linear dent.
    var codes = vec4f(0.0);
    let count = select(0u, load_counts(0u), lane < DENT_QUADS);
    for (var i = 0u; i < count; i++) {
        let load = loads(i);
        codes += load.pressure * pad_codes(load.pad * DENT_QUADS + lane);
    }
    let size = sqrt(sum_lanes(vec4f(dot(codes, codes))).x);

    // The network sees their direction, and then their length.
    for (var left = u32(LEARNED && size > 0.0); left > 0u; left--) {
        if lane < DENT_QUADS {
            network_signals[lane] = mat2x4f(codes / size, vec4f(0.0));
        }
        if lane == 0u {
            network_signals[DENT_QUADS] = mat2x4f(vec4f(size, 0.0, 0.0, 0.0), vec4f(0.0));
        }
        let outputs = run_network(dent_networks(0u), 0u);
        codes += size * network_signals[outputs + min(lane, DENT_QUADS - 1u)][0];
    }
    if lane < DENT_QUADS {
        set_dent_codes(lane, codes);
    }
}
