// Warps each vertex within its domain: rotation vector, the features, the network, and back from its axes.

#import methods/warp/stencil
#import nn/alone
#import nn/point

// The range that the network knows, and then its weights.
@bind var<uniform> corrector: array<vec4f, 2u + LAST_LAYER + 4u * POINT_WIDTH>;
@bind var<storage> domains: array<Domain>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> state: WarpState;

const CIRCULAR = -2.0;
var<private> features: mat3x4f;

fn point_input(quad: u32) -> vec4f {
    return features[quad];
}

fn point_weight(i: u32) -> vec4f {
    return corrector[1u + i];
}

// What the network adds to modal warping, and 1 if the vertex has left its range.
fn learned_correction(v: u32, vertex: Vertex, u: vec3f, w: vec3f, bending: f32) -> vec4f {
    // How the vertex stands in the field.
    let d = vertex.domain;
    let axis = domains[d].axis;
    let pivot = domains[d].pivot;
    let levels = domains[d].range.xy;
    let width = levels.y - levels.x + 1e-3 * domains[d].diameter;
    let level = 0.5 + (potential(axis, pivot, vertex.arm) - 0.5 * (levels.x + levels.y)) / width;
    let digression = select(dot(axis, vertex.outward), CIRCULAR, pivot.w > 0.0);

    // Past its range the network fades out.
    let range = corrector[0];
    let motion = motion_features(u, w);
    let excess = max(motion.x / range.x, motion.y / range.y);
    let share = 1.0 - smoothstep(1.0, FADED, excess);
    let poisson = clamp(vertex.poisson, range.z, range.w);
    let has_strayed = excess > 1.0 || abs(poisson - vertex.poisson) > POISSON_SLACK;

    let chord = vertex.reach * vertex.outward;
    let chord_change = (linear_table(v) - linear_table(vertex.anchor)) / domains[d].diameter - cross(domains[d].joint[1], chord);
    let inverse_chord = inverse_of_chord(chord, bending);
    features = mat3x4f(
        vec4f(min(motion.xy, range.xy), motion.z, vertex.geodesic),
        vec4f(level, digression, poisson, vertex.straightness),
        chord_features(w, chord, chord_change, inverse_chord),
    );
    var axes = output_axes(u, w, chord_change, inverse_chord);
    if !HAS_CHORDS {
        axes = aligned_axes(u, w);
    }
    return vec4f(share * (axes * point_forward()), f32(has_strayed));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    var strayed = false;
    for (var v = run.x; v < run.y; v += LANES) {
        let vertex = vertices(v);
        let d = vertex.domain;
        let joint = domains[d].joint;
        let diameter = domains[d].diameter;
        let u = (linear_table(v) - joint[0] - cross(joint[1], vertex.arm - domains[d].origin)) / diameter;
        let gradient = gradient_at(v, vertex);
        let bending = bending_share(gradient);
        let w = bending * (rotation_vector(gradient) - joint[1]);
        var warped = modal_warp(u, w);
        if LEARNED {
            let correction = learned_correction(v, vertex, u, w, bending);
            warped += correction.xyz;
            strayed = strayed || correction.w > 0.0;
        }
        nodes[v].local = mat2x3f(diameter * warped, w);
    }
    if strayed {
        state.strayed = 1u;
    }
}
