// Moves the frame to the centre of mass, and turns it to where the body would coast. One workgroup.

#import lib/workgroup
#import physics/rotation
#import solver/moving/fixed
#import solver/subspace/coordinates

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@bind var<storage, read_write> state: SubspaceState;
@bind var<storage, read_write> floating: Floating;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let shift = state.progress.shift;
    var here = mat4x3f();
    var ahead = mat4x3f();
    for (var v = lane; v < counts.vertices; v += LANES) {
        let own = arm_and_mass(v);
        let u = own.w * (displacements[v].xyz - shift);
        let coasting = own.w * (histories[v] * inputs.coasting);
        here += mat4x3f(u * own.x, u * own.y, u * own.z, u);
        ahead += mat4x3f(coasting * own.x, coasting * own.y, coasting * own.z, coasting);
    }
    here = sum_columns(here);
    ahead = sum_columns(ahead);
    let last = state.progress.rotation;
    let moment = transpose(turn_matrix(last)) * (floating.spread + mat3x3f(here[0], here[1], here[2]));
    let further = transpose(turn_matrix(last)) * mat3x3f(ahead[0], ahead[1], ahead[2]);
    storageBarrier();
    for (var left = u32(lane == 0u); left > 0u; left--) {
        floating.rotation = normalize(compose(last, nearest_turn(moment, floating.spread)));
        state.progress.rotation = normalize(compose(last, nearest_turn(moment + further, floating.spread)));
        state.progress.shift = shift + here[3] / inputs.mass;
    }
}
