// Hands the rigid part of the linear solution to the frame, whose angular momentum stays as it is in the world.
// One workgroup.

#import lib/workgroup
#import methods/warp/vertex

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> state: WarpState;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var own = mat4x3f();
    for (var v = lane; v < counts.vertices; v += LANES) {
        let vertex = vertices(v);
        let momentum = vertex.mass * (nodes[v].solved + state.share * solution[v].xyz);
        own[0] += momentum;
        own[1] += cross(vertex.arm, momentum);
    }
    let sums = sum_columns(own);
    if lane == 0u {
        let taken = mat2x3f(sums[0] / inputs.mass, state.inverse_inertia * sums[1]);
        let shift = turn_matrix(state.rotation) * taken[0];
        let rotation = turn_by(taken[1]);
        let spin = advanced(state.spin, taken[1]);
        state.spin = spin + state.inverse_inertia * (turn_change(conjugate(rotation)) * (state.inertia * spin));
        state.travel = advanced(state.travel, shift);
        state.shift += shift;
        state.rotation = normalize(compose(state.rotation, rotation));
        state.taken = taken;
    }
}
