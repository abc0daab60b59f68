// Hands forces and blocks to vertices, which read them through `corners`.

#import lib/algebra

@table(write) corners;

fn store_force(slot: u32, force: vec3f) {
    set_corners(slot, vec4f(force, 0.0));
}

// `forces` are those on a cell's last three corners, which the first balances.
fn store_forces(slots: vec4u, forces: mat3x3f) {
    store_force(slots.x, -forces[0] - forces[1] - forces[2]);
    store_force(slots.y, forces[0]);
    store_force(slots.z, forces[1]);
    if DIMENSION == 3u {
        store_force(slots.w, forces[2]);
    }
}

fn store_block(slot: u32, block: mat3x3f) {
    store_force(slot, diagonal_of(block));
    store_force(CORNERS + slot, off_diagonal_of(block));
}
