// Encodes the deformation, adds it to the ring, and finds the factors of the history basis. One workgroup.
// It leaves E above F as the mix, for Φ = U E + D F.

#import methods/adaptive/coder
#import nn/network
#import solver/moving/store_mix

@bind var<storage> deformation: array<vec4f>;
@bind var<storage, read_write> past: Past;

// The ridge on P Pᵀ: a share of its trace, and of the latent numbers' usual square.
const HISTORY_RIDGE = vec2f(1e-6, 1e-8);
const SLICES = LANES / CODE_QUADS;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var sum = vec4f(0.0);
    let count = select(0u, counts.vertices, lane < SLICES * CODE_QUADS);
    for (var v = lane / CODE_QUADS; v < count; v += SLICES) {
        let i = 3u + v * CODER_STRIDE + 3u * (lane % CODE_QUADS);
        sum += mat3x4f(coder_entry(i), coder_entry(i + 1u), coder_entry(i + 2u)) * deformation[v].xyz;
    }
    lane_values[lane] = sum;
    workgroupBarrier();
    if lane < CODE_QUADS {
        for (var slice = 1u; slice < SLICES; slice++) {
            sum += lane_values[slice * CODE_QUADS + lane];
        }
        activations[lane] = sum;
    }
    workgroupBarrier();
    push_network(0u, 0u, 0u);
    if lane < FIELD_QUADS {
        past.now[lane] = activations[output_place(0u) + lane];
        past.latents[past.steps % HISTORY][lane] = past.now[lane];
    }
    storageBarrier();

    // With Pᵀ W = A: E = W diag(ε / (σ² + ε)) Wᵀ and F = A diag(1 / (σ² + ε)) Wᵀ. No product squares P's condition.
    let scale = coder_entry(0u).x;
    let a = block(5u, 0u, 0u);
    for (var n = lane; n < HISTORY * SIZE; n += LANES) {
        small[place(a, n / SIZE, n % SIZE)] = past.latents[n / SIZE][n % SIZE / 4u][n % 4u] / scale;
    }
    orthogonalize_columns(a, HISTORY, SIZE);
    let square = squared_length(a, select(0u, HISTORY, lane < SIZE), lane);
    let ridge = dot(HISTORY_RIDGE, vec2f(sum_lanes(vec4f(square)).x, 1.0));
    let scaled = block(6u, 0u, 0u);
    for (var i = 0u; i < select(0u, HISTORY + SIZE, lane < SIZE); i++) {
        let entry = small[place(a, (i + HISTORY) % (HISTORY + SIZE), lane)];
        small[place(scaled, i, lane)] = entry * select(1.0 / scale, ridge, i < SIZE) / (square + ridge);
    }
    storageBarrier();
    let factors = block(4u, 0u, 0u);
    product(factors, vec2f(0.0, 1.0), scaled, PLAIN, a + HISTORY, TRANSPOSED, vec3u(SIZE + HISTORY, SIZE, SIZE));
    store_mix(factors, SIZE + HISTORY);
    if lane == 0u {
        past.steps++;
    }
}
