// Warps each vertex within its domain: rotation vector, the seven features, the network, and back from its axes.

#import methods/warp/node
#import methods/warp/stencil
#import nn/alone
#import nn/point

// The range that the network knows, and then its weights.
@bind var<uniform> corrector: array<vec4f, 2u + LAST_LAYER + 4u * POINT_WIDTH>;
@bind var<storage> domains: array<Domain>;
@bind var<storage, read_write> nodes: array<WarpNode>;
@bind var<storage, read_write> state: WarpState;

const CIRCULAR = -2.0;
var<private> features: mat2x4f;

fn point_input(quad: u32) -> vec4f {
    return features[quad];
}

fn point_weight(i: u32) -> vec4f {
    return corrector[1u + i];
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
        let w = rotation_vector(v, vertex) - joint[1];
        var warped = modal_warp(u, w);
        if LEARNED {
            let axis = domains[d].axis;
            let pivot = domains[d].pivot;
            let range = domains[d].range.xy;
            let level = 0.5 + (potential(axis, pivot, vertex.arm) - 0.5 * (range.x + range.y)) / (range.y - range.x + 1e-3 * diameter);
            let motion = motion_features(u, w);
            let known = vec3f(min(motion.xy, corrector[0].xy), clamp(vertex.poisson, corrector[0].z, corrector[0].w));
            strayed = strayed || any(known.xy < motion.xy) || abs(known.z - vertex.poisson) > 0.02;
            let digression = select(dot(axis, vertex.outward), CIRCULAR, pivot.w > 0.0);
            features = mat2x4f(vec4f(known.xy, motion.z, vertex.geodesic), vec4f(level, digression, known.z, 0.0));
            warped += aligned_axes(u, w) * point_forward();
        }
        nodes[v].local = mat2x3f(diameter * warped, w);
    }
    if strayed {
        state.strayed = 1u;
    }
}
