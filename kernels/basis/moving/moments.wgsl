// The moments of a floating body, over the grid. Each workgroup gives its part.

#import basis/moving/fixed
#import lib/items
#import lib/workgroup
#import solver/affine/state

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@bind var<storage> state: AffineState;
@records(write) partial_moments: Moments;

fn moment_of(momentum: vec3f, arm: vec3f) -> mat4x3f {
    return mat4x3f(momentum * arm.x, momentum * arm.y, momentum * arm.z, momentum);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let shift = state.progress.shift;
    let run = item_run(group, lane, counts.vertices);
    var sums = Moments();
    for (var v = run.x; v < run.y; v += LANES) {
        let rest = rest_vertices(v);
        sums.here += moment_of(rest.mass * (displacements[v].xyz - shift), rest.arm);
        sums.ahead += moment_of(rest.mass * (histories[v] * inputs.coasting), rest.arm);
    }
    sums = Moments(sum_columns(sums.here), sum_columns(sums.ahead));
    if lane == 0u {
        set_partial_moments(group.x, sums);
    }
}
