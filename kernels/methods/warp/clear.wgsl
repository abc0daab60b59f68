// Takes what is shown of a warped body clear of the colliders' features.

#import methods/warp/grazes

@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = vertex_run(group, lane);
    for (var v = run.x; v < run.y; v += LANES) {
        displacements[v] += vec4f(clearing_motion(vertices(v)), 0.0);
    }
}
