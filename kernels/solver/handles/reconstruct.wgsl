// Rebuilds the displacement of every vertex from the inner coordinates. One invocation per `ITEMS` vertices.

#import solver/handles/dents

@bind var<storage> state: HandleState;
@bind var<storage, read_write> displacements: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    for (var quad = lane; quad < COLUMN_QUADS; quad += LANES) {
        inner[VALUE].columns[quad] = state.inner.columns[quad];
    }
    for (var quad = lane; quad < CODE_QUADS; quad += LANES) {
        inner[VALUE].codes[quad] = state.inner.codes[quad];
    }
    for (var slot = SLOTS + lane; FIELD && slot < ALL_SLOTS; slot += LANES) {
        poses[slot] = state.slots[slot].pose;
        if (slot - SLOTS) % 2u == 0u {
            strengths[(slot - SLOTS) / 2u + 1u] = state.slots[slot].strength;
        }
    }
    workgroupBarrier();
    copy_inner(VALUE);
    let end = min((group.x + 1u) * LANES * ITEMS, counts.vertices);
    for (var v = group.x * LANES * ITEMS + lane; v < end; v += LANES) {
        if FIELD {
            update_dents(v, false);
        }
        for (var partner = 0u; partner < DENTS; partner++) {
            activations[dent_place(v, partner) + 1u] = activations[dent_place(v, partner)];
        }
        displacements[v] = vec4f(site_displacement(v, VALUE) + dents_at(v, VALUE), 0.0);
    }
}
