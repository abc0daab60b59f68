// A fully connected network within one workgroup: the forward pass, J·v and Jᵀ·w. A lane takes four units at a time.

#import lib/workgroup
#import nn/activation

// For each network: its number of layers, 1 for ELU or 0 for tanh, and the place of its output. Then for each layer:
// where its weights begin, its inputs and outputs in fours, and the place of its input. The weights of four outputs
// are their biases and then a column for each input.
@table networks;
// A pass has its input and each layer's output side by side. The values of a forward pass are kept for the products,
// whose signals go elsewhere in the same layout.
@bind var<storage, read_write> activations: array<vec4f>;

struct Layer {
    weights: u32,
    inputs: u32,
    outputs: u32,
    place: u32,
}

fn network_header(network: u32) -> vec4u {
    return vec4u(networks(network));
}

fn output_place(network: u32) -> u32 {
    return network_header(network).z;
}

fn layer_of(network: u32, n: u32) -> Layer {
    let entry = vec4u(networks(network + 1u + n));
    return Layer(entry.x, entry.y, entry.z, entry.w);
}

fn weight_row(layer: Layer, output: u32) -> u32 {
    return layer.weights + output * (4u * layer.inputs + 1u);
}

fn weight_tile(layer: Layer, output: u32, input: u32) -> mat4x4f {
    let i = weight_row(layer, output) + 1u + 4u * input;
    return mat4x4f(networks(i), networks(i + 1u), networks(i + 2u), networks(i + 3u));
}

// The forward pass from the input at `signals`, if that is `values`. Else J·v about the pass at `values`.
fn push_network(network: u32, values: u32, signals: u32) {
    let header = network_header(network);
    let is_forward = values == signals;
    for (var n = 0u; n < header.x; n++) {
        let layer = layer_of(network, n);
        storageBarrier();
        for (var i = lane; i < layer.outputs; i += LANES) {
            var sum = networks(weight_row(layer, i)) * f32(is_forward);
            for (var j = 0u; j < layer.inputs; j++) {
                sum += weight_tile(layer, i, j) * activations[signals + layer.place + j];
            }
            let place = layer.place + layer.inputs + i;
            let gated = select(sum * slope_at(activations[values + place], header.y == 1u), activate(sum, header.y == 1u), is_forward);
            activations[signals + place] = select(gated, sum, n + 1u == header.x);
        }
    }
    storageBarrier();
}

// Jᵀ·w about the pass at `values`, from the output at `signals` back to the input there.
fn pull_network(network: u32, values: u32, signals: u32) {
    let header = network_header(network);
    for (var n = header.x; n > 0u; n--) {
        let layer = layer_of(network, n - 1u);
        storageBarrier();
        for (var j = lane; j < layer.inputs; j += LANES) {
            var sum = vec4f(0.0);
            for (var i = 0u; i < layer.outputs; i++) {
                sum += activations[signals + layer.place + layer.inputs + i] * weight_tile(layer, i, j);
            }
            let slope = slope_at(activations[values + layer.place + j], header.y == 1u);
            activations[signals + layer.place + j] = select(sum * slope, sum, n == 1u);
        }
    }
    storageBarrier();
}
