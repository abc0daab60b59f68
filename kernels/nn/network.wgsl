// A fully connected network within one workgroup: its outputs, and at once their derivative along one direction.
//
// A layer's work is shared out by groups of four outputs, and among the lanes that this leaves over by inputs too.

#import lib/workgroup
#import nn/activation

// Sizes are in groups of four.
struct Layer {
    // Its first tile of `network_weights`, and its first entry of `network_biases`.
    weights: u32,
    biases: u32,
    inputs: u32,
    outputs: u32,
}

struct NetworkPlace {
    // Its range of `network_layers`.
    first: u32,
    end: u32,
    is_elu: u32,
}

@records network_layers: Layer;
// A tile of 4 × 4 for each group of outputs and each group of inputs, by outputs.
@records network_weights: mat4x4f;
@table network_biases;
// Values beside their derivatives. Each workgroup has room for two layers of `WIDEST_LAYER` groups, used in turn.
@bind var<storage, read_write> network_signals: array<mat2x4f>;

var<workgroup> slice_sums: array<mat2x4f, LANES>;

// Where a workgroup has the input of the layer at `depth`, which is the output of the one before.
fn signal_place(workgroup_index: u32, depth: u32) -> u32 {
    return (2u * workgroup_index + depth % 2u) * WIDEST_LAYER;
}

// From the input at depth 0. Returns where the outputs are.
fn run_network(network: NetworkPlace, workgroup_index: u32) -> u32 {
    for (var depth = 0u; depth < network.end - network.first; depth++) {
        let layer = network_layers(network.first + depth);
        let inputs_place = signal_place(workgroup_index, depth);
        let outputs_place = signal_place(workgroup_index, depth + 1u);
        let outputs_at_once = min(layer.outputs, LANES);
        let slices = LANES / outputs_at_once;
        let slice = lane / outputs_at_once;
        storageBarrier();

        for (var first_output = 0u; first_output < layer.outputs; first_output += outputs_at_once) {
            // Each lane sums one slice of the inputs for one group of outputs.
            let output = first_output + lane % outputs_at_once;
            let is_busy = slice < slices && output < layer.outputs;
            var sum = mat2x4f();
            for (var input = slice; input < select(0u, layer.inputs, is_busy); input += slices) {
                sum += network_weights(layer.weights + output * layer.inputs + input) * network_signals[inputs_place + input];
            }
            slice_sums[lane] = sum;
            workgroupBarrier();

            // The first slice adds up the others, and activates.
            let is_first = is_busy && slice == 0u;
            for (var other = 1u; other < select(0u, slices, is_first); other++) {
                sum += slice_sums[lane + other * outputs_at_once];
            }
            sum[0] += network_biases(layer.biases + min(output, layer.outputs - 1u));
            if network.first + depth + 1u < network.end {
                let value = activate(sum[0], network.is_elu != 0u);
                sum = mat2x4f(value, sum[1] * slope_at(value, network.is_elu != 0u));
            }
            if is_first {
                network_signals[outputs_place + output] = sum;
            }
            workgroupBarrier();
        }
    }
    storageBarrier();
    return signal_place(workgroup_index, network.end - network.first);
}
