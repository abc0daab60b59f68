// The derivative of the further components' coordinates by each latent number, if that is due. One workgroup for each.

#import methods/adaptive/coder
#import nn/network

@records decoder: NetworkPlace;
@bind var<storage> latents: Latents;
// For each latent number, the `FURTHER_QUADS` groups of coordinates.
@table(write) slopes;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    if latents.tangents != DUE {
        return;
    }
    lane = index;
    if lane < FIELD_QUADS {
        let direction = vec4f(4u * lane + vec4u(0u, 1u, 2u, 3u) == vec4u(group.x));
        network_signals[signal_place(group.x, 0u) + lane] = mat2x4f(latents.decoded[lane], direction);
    }
    let outputs = run_network(decoder(0u), group.x);
    if lane < FURTHER_QUADS {
        set_slopes(group.x * FURTHER_QUADS + lane, network_signals[outputs + lane][1]);
    }
}
