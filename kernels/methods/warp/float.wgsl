// Moves a floating frame as `rigid` has found. Its angular momentum stays as it is in the world. One invocation.

#import methods/warp/vertex

@bind var<storage, read_write> state: WarpState;

@compute @workgroup_size(1)
fn main() {
    let shift = turn_matrix(state.rotation) * state.of_frame[0];
    let rotation = turn_by(state.of_frame[1]);
    let spin = advanced(state.spin, state.of_frame[1]);
    state.spin = spin + state.inverse_inertia * (turn_change(conjugate(rotation)) * (state.inertia * spin));
    state.travel = advanced(state.travel, shift);
    state.shift += shift;
    state.rotation = normalize(compose(state.rotation, rotation));
}
