// A small network with three outputs at one point: its value, and its Jacobian by three reverse passes at once.
//
// A team of `TEAM` lanes takes each point. The kernel that imports this imports `nn/alone` or `nn/team` too, and gives
// `point_input(quad)` and `point_weight(i)`. A layer's weights are its biases, and then for each four inputs a tile of
// 4 × 4 for each four outputs.

#import lib/loops
#import nn/activation

const FIRST_LAYER = POINT_WIDTH * (1u + 4u * POINT_INPUTS);
const INNER_LAYER = POINT_WIDTH * (1u + 4u * POINT_WIDTH);
const LAST_LAYER = FIRST_LAYER + (POINT_DEPTH - 1u) * INNER_LAYER;

fn point_tile(i: u32) -> mat4x4f {
    return mat4x4f(point_weight(i), point_weight(i + 1u), point_weight(i + 2u), point_weight(i + 3u));
}

// Of the layer whose weights begin at `start`.
fn layer_tile(start: u32, input: u32, output: u32) -> mat4x4f {
    return point_tile(start + POINT_WIDTH + 4u * (input * POINT_WIDTH + output));
}

fn point_forward() -> vec3f {
    // The first layer asks for each input once.
    team_barrier();
    for (var i = team_rank(); i < POINT_WIDTH; i = rolled(i + TEAM)) {
        set_hidden(i, point_weight(i));
    }
    for (var j = 0u; j < POINT_INPUTS; j = rolled(j + 1u)) {
        let given = point_input(j);
        for (var i = team_rank(); i < POINT_WIDTH; i = rolled(i + TEAM)) {
            set_hidden(i, hidden(i) + layer_tile(0u, j, i) * given);
        }
    }
    for (var i = team_rank(); i < POINT_WIDTH; i = rolled(i + TEAM)) {
        set_hidden(i, activate(hidden(i), POINT_ELU));
    }

    for (var layer = 1u; layer < POINT_DEPTH; layer = rolled(layer + 1u)) {
        team_barrier();
        let start = FIRST_LAYER + (layer - 1u) * INNER_LAYER;
        for (var i = team_rank(); i < POINT_WIDTH; i = rolled(i + TEAM)) {
            var sum = point_weight(start + i);
            for (var j = 0u; j < POINT_WIDTH; j = rolled(j + 1u)) {
                sum += layer_tile(start, j, i) * hidden((layer - 1u) * POINT_WIDTH + j);
            }
            set_hidden(layer * POINT_WIDTH + i, activate(sum, POINT_ELU));
        }
    }

    // Every lane of the team gets the outputs.
    team_barrier();
    var sum = point_weight(LAST_LAYER);
    for (var j = 0u; j < POINT_WIDTH; j = rolled(j + 1u)) {
        sum += point_tile(LAST_LAYER + 1u + 4u * j) * hidden((POINT_DEPTH - 1u) * POINT_WIDTH + j);
    }
    return sum.xyz;
}

// A signal is the gradient of each output by a layer's sums. There is room for those of two layers.
fn store_signal(layer: u32, j: u32, by_value: mat3x4f) {
    let slope = slope_at(hidden(layer * POINT_WIDTH + j), POINT_ELU);
    set_signal(layer % 2u * POINT_WIDTH + j, mat3x4f(by_value[0] * slope, by_value[1] * slope, by_value[2] * slope));
}

// The signals of `layer`, whose weights begin at `start`, carried back to four of its inputs.
fn pulled_back(layer: u32, start: u32, j: u32) -> mat3x4f {
    var sum = mat3x4f();
    for (var i = 0u; i < POINT_WIDTH; i = rolled(i + 1u)) {
        sum += transpose(layer_tile(start, j, i)) * signal(layer % 2u * POINT_WIDTH + i);
    }
    return sum;
}

// After `point_forward`, and before `point_slopes`.
fn point_backward() {
    for (var j = team_rank(); j < POINT_WIDTH; j = rolled(j + TEAM)) {
        let rows = transpose(point_tile(LAST_LAYER + 1u + 4u * j));
        store_signal(POINT_DEPTH - 1u, j, mat3x4f(rows[0], rows[1], rows[2]));
    }
    for (var layer = POINT_DEPTH - 1u; layer > 0u; layer--) {
        team_barrier();
        for (var j = team_rank(); j < POINT_WIDTH; j = rolled(j + TEAM)) {
            store_signal(layer - 1u, j, pulled_back(layer, FIRST_LAYER + (layer - 1u) * INNER_LAYER, j));
        }
    }
    team_barrier();
}

// For each output, its gradient by four inputs.
fn point_slopes(quad: u32) -> mat3x4f {
    return pulled_back(0u, 0u, quad);
}
