// Moves the frame to the centre of mass, and turns it to where the body would coast. One workgroup.

#import basis/moving/floating
#import lib/workgroup
#import physics/rotation
#import solver/affine/state

@records partial_moments: Moments;
@bind var<storage, read_write> state: AffineState;
@bind var<storage, read_write> floating: Floating;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var here = mat4x3f();
    var ahead = mat4x3f();
    for (var part = lane; part < PARTIAL_SUMS; part += LANES) {
        let moments = partial_moments(part);
        here += moments.here;
        ahead += moments.ahead;
    }
    here = sum_columns(here);
    ahead = sum_columns(ahead);

    // The turns are found from the last frame, so that they are small.
    for (var left = u32(lane == 0u); left > 0u; left--) {
        let last = state.progress.rotation;
        let to_last = transpose(turn_matrix(last));
        let moment = to_last * (floating.spread + mat3x3f(here[0], here[1], here[2]));
        let coasting_moment = to_last * mat3x3f(ahead[0], ahead[1], ahead[2]);
        floating.rotation = normalize(compose(last, nearest_turn(moment, floating.spread)));
        state.progress.rotation = normalize(compose(last, nearest_turn(moment + coasting_moment, floating.spread)));
        state.progress.shift += here[3] / inputs.mass;
    }
}
