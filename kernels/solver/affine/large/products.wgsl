// For conjugate gradients, over the grid: the elastic forces at the probe with each point's tangent and the diagonal
// tiles of the stiffness; or else the stiffness times the probe.

#import solver/affine/large/grid

@bind var<storage, read_write> tangents: array<Tangent>;
@records(write) partial_stiffness: mat4x4f;

fn store_tangents(group: u32) {
    for (var point = point_range.x + lane; point < point_range.y; point += LANES) {
        tangents[point] = point_tangent(point, 1u);
    }
    storageBarrier();
    var tile = mat4x4f();
    for (var point = point_range.x; point < select(0u, point_range.y, lane < QUADS); point++) {
        tile += contract_four(point_rows(point, lane), tangent_stresses(point, lane, tangents[point]));
    }
    if lane < QUADS {
        set_partial_stiffness(group * QUADS + lane, tile);
    }
}

fn store_stress_changes(direction: vec4f) {
    publish(direction, direction);
    copy_published();
    for (var point = point_range.x + lane; point < point_range.y; point += LANES) {
        scratch[scratch_of(point)] = from_stress(point, apply_tangent(tangents[point], strains_at(point)[0]));
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let request = state.progress.errand.request;
    if request == NOTHING {
        return;
    }
    let probe = take_range(group.x, index);
    var volume = 1.0;
    if request == PRODUCT {
        store_stress_changes(probe);
    } else {
        volume = store_stresses(probe);
        store_tangents(group.x);
    }
    store_forces(group.x, volume);
}
