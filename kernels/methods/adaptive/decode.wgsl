// The Jacobian U of a pointwise decoder at each vertex, which a team takes, if it is due.

#import $TEAM
#import methods/adaptive/coder
#import nn/point

struct DecodedPoint {
    // As the decoder takes it.
    point: vec3f,
    // 1 unless it is pinned or has no mass.
    freedom: f32,
}

@records decoded_points: DecodedPoint;
@records seeds: mat3x4f;
@table decoder_weights;
@bind var<storage> latents: Latents;
// Uᵀ for each vertex and group.
@records(write) tangents: mat3x4f;

var<private> decoded: DecodedPoint;

fn point_input(quad: u32) -> vec4f {
    return select(latents.decoded[max(quad, 1u) - 1u], vec4f(decoded.point, 0.0), quad == 0u);
}

fn point_weight(i: u32) -> vec4f {
    return decoder_weights(i);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    if latents.tangents != DUE {
        return;
    }

    // Teams past the last vertex repeat it, since they share the barriers.
    join_team(lane);
    let v = min(group.x * (LANES / TEAM) + lane / TEAM, counts.vertices - 1u);
    decoded = decoded_points(v);
    _ = point_forward();
    point_backward();
    let in_space = decoded.freedom * vec3f(1.0, 1.0, f32(DIMENSION == 3u));
    let to_world = from_diagonal(in_space) * transpose(turn_matrix(coder_facts(0u).placement));
    for (var quad = team_rank(); quad < FIELD_QUADS; quad += TEAM) {
        set_tangents(v * FIELD_QUADS + quad, seeds(v * FIELD_QUADS + quad) + point_slopes(1u + quad) * to_world);
    }
}
