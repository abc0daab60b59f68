// Encodes the deformation, adds it to the ring, and finds the factors of the history basis. One workgroup.
// It leaves E above F as the mix, for Φ = U E + D F.

#import basis/moving/store_mix
#import methods/adaptive/coder
#import nn/network

@table partial_codes;
@records encoder: NetworkPlace;
@bind var<storage, read_write> latents: Latents;

// The least ridge on P Pᵀ, as a share of the latent numbers' usual square.
const LEAST_RIDGE = 1e-8;

fn encode() {
    if lane < CODE_QUADS {
        var codes = vec4f(0.0);
        for (var run = 0u; run < RUNS; run++) {
            codes += partial_codes(run * CODE_QUADS + lane);
        }
        network_signals[signal_place(0u, 0u) + lane] = mat2x4f(codes, vec4f(0.0));
    }
    let outputs = run_network(encoder(0u), 0u);
    if lane < FIELD_QUADS {
        latents.ring[latents.steps % HISTORY][lane] = network_signals[outputs + lane][0];
    }
    storageBarrier();
}

// With Pᵀ W = A: E = W diag(ε / (σ² + ε)) Wᵀ and F = A diag(1 / (σ² + ε)) Wᵀ. No product squares P's condition.
fn factor_history() {
    let scale = coder_facts(0u).scale;
    let a = block(5u, 0u, 0u);
    for (var n = lane; n < HISTORY * SIZE; n += LANES) {
        small[place(a, n / SIZE, n % SIZE)] = latents.ring[n / SIZE][n % SIZE / 4u][n % 4u] / scale;
    }
    orthogonalize_columns(a, HISTORY, SIZE);

    let square = squared_length(a, select(0u, HISTORY, lane < SIZE), lane);
    let ridge = coder_facts(0u).ridge * sum_lanes(vec4f(square)).x + LEAST_RIDGE;
    let scaled = block(6u, 0u, 0u);
    for (var i = 0u; i < select(0u, HISTORY + SIZE, lane < SIZE); i++) {
        let entry = small[place(a, (i + HISTORY) % (HISTORY + SIZE), lane)];
        small[place(scaled, i, lane)] = entry * select(1.0 / scale, ridge, i < SIZE) / (square + ridge);
    }
    storageBarrier();

    let factors = block(4u, 0u, 0u);
    product(factors, vec2f(0.0, 1.0), scaled, PLAIN, a + HISTORY, TRANSPOSED, vec3u(SIZE + HISTORY, SIZE, SIZE));
    store_mix(factors, SIZE + HISTORY);
}

// Decides whether `decode` has anything to do.
fn judge_tangents() {
    let newest = latents.steps % HISTORY;
    var squared_distance = 0.0;
    for (var quad = 0u; quad < FIELD_QUADS; quad++) {
        let change = latents.ring[newest][quad] - latents.decoded[quad];
        squared_distance += dot(change, change);
    }
    let kept_within = coder_facts(0u).kept_within;
    let is_outdated = latents.tangents == UNKNOWN || squared_distance > kept_within * kept_within;
    for (var quad = 0u; quad < select(0u, FIELD_QUADS, is_outdated); quad++) {
        latents.decoded[quad] = latents.ring[newest][quad];
    }
    latents.tangents = select(KEPT, DUE, is_outdated || latents.tangents == RESTORED);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    encode();
    factor_history();
    if lane == 0u {
        judge_tangents();
        latents.steps++;
    }
}
