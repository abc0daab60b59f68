// Uᵀ r of each reduced body. One workgroup takes each.

#import solver/joint/guests
#import solver/joint/slices
#import solver/nodal/records

@bind var<storage> state: NodalState;
@bind var<storage, read_write> loads: array<vec4f>;
@records krylov: Krylov;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let guest = guest_of(group.x);
    let end = select(0u, guest.vertices.y, state.cg.done == 0u && lane < SLICES * QUADS);
    var sum = vec4f(0.0);
    for (var v = guest.vertices.x + lane / QUADS; v < end; v += SLICES) {
        sum += guest_rows(guest, v, lane % QUADS) * krylov(v).residual;
    }
    sum = sum_slices(sum);
    if lane < QUADS {
        loads[group.x * QUADS + lane] = sum;
    }
}
