// A small network with three outputs within one invocation: its value, and its Jacobian by three reverse passes at once.
//
// The kernel that imports this gives `point_input(quad)` and `point_weight(i)`. A layer's weights are its biases, and
// then for each four inputs a tile of 4 × 4 for each four outputs.

#import nn/activation

const FIRST_LAYER = POINT_WIDTH * (1u + 4u * POINT_INPUTS);
const INNER_LAYER = POINT_WIDTH * (1u + 4u * POINT_WIDTH);
const LAST_LAYER = FIRST_LAYER + (POINT_DEPTH - 1u) * INNER_LAYER;

var<private> hidden: array<vec4f, POINT_WIDTH * POINT_DEPTH>;
// The gradient of each output by a layer's sums, for two layers in turn.
var<private> signals: array<mat3x4f, 2u * POINT_WIDTH>;

fn point_tile(i: u32) -> mat4x4f {
    return mat4x4f(point_weight(i), point_weight(i + 1u), point_weight(i + 2u), point_weight(i + 3u));
}

fn point_forward() -> vec3f {
    for (var i = 0u; i < POINT_WIDTH; i++) {
        hidden[i] = point_weight(i);
    }
    for (var j = 0u; j < POINT_INPUTS; j++) {
        let given = point_input(j);
        for (var i = 0u; i < POINT_WIDTH; i++) {
            hidden[i] += point_tile(POINT_WIDTH + 4u * (j * POINT_WIDTH + i)) * given;
        }
    }
    for (var i = 0u; i < POINT_WIDTH; i++) {
        hidden[i] = activate(hidden[i], POINT_ELU);
    }
    for (var n = 1u; n < POINT_DEPTH; n++) {
        let start = FIRST_LAYER + (n - 1u) * INNER_LAYER;
        for (var i = 0u; i < POINT_WIDTH; i++) {
            var sum = point_weight(start + i);
            for (var j = 0u; j < POINT_WIDTH; j++) {
                sum += point_tile(start + POINT_WIDTH + 4u * (j * POINT_WIDTH + i)) * hidden[(n - 1u) * POINT_WIDTH + j];
            }
            hidden[n * POINT_WIDTH + i] = activate(sum, POINT_ELU);
        }
    }
    var sum = point_weight(LAST_LAYER);
    for (var j = 0u; j < POINT_WIDTH; j++) {
        sum += point_tile(LAST_LAYER + 1u + 4u * j) * hidden[(POINT_DEPTH - 1u) * POINT_WIDTH + j];
    }
    return sum.xyz;
}

fn store_signal(layer: u32, j: u32, signal: mat3x4f) {
    let slope = slope_at(hidden[layer * POINT_WIDTH + j], POINT_ELU);
    signals[layer % 2u * POINT_WIDTH + j] = mat3x4f(signal[0] * slope, signal[1] * slope, signal[2] * slope);
}

// The signals of `layer`, whose weights begin at `start`, carried back to four of its inputs.
fn pulled_back(layer: u32, start: u32, j: u32) -> mat3x4f {
    var sum = mat3x4f();
    for (var i = 0u; i < POINT_WIDTH; i++) {
        sum += transpose(point_tile(start + POINT_WIDTH + 4u * (j * POINT_WIDTH + i))) * signals[layer % 2u * POINT_WIDTH + i];
    }
    return sum;
}

// After `point_forward`, and before `point_slopes`.
fn point_backward() {
    for (var j = 0u; j < POINT_WIDTH; j++) {
        let rows = transpose(point_tile(LAST_LAYER + 1u + 4u * j));
        store_signal(POINT_DEPTH - 1u, j, mat3x4f(rows[0], rows[1], rows[2]));
    }
    for (var n = POINT_DEPTH - 1u; n > 0u; n--) {
        for (var j = 0u; j < POINT_WIDTH; j++) {
            store_signal(n - 1u, j, pulled_back(n, FIRST_LAYER + (n - 1u) * INNER_LAYER, j));
        }
    }
}

// For each output, its gradient by four inputs.
fn point_slopes(quad: u32) -> mat3x4f {
    return pulled_back(0u, 0u, quad);
}
