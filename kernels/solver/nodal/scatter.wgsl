// Hands forces and blocks to vertices, which read them through `corners`.

#import lib/algebra

@records(write) corners: vec3f;

// `forces` are those on a cell's last three corners, which the first balances.
fn store_forces(slots: vec4u, forces: mat3x3f) {
    set_corners(slots.x, -forces[0] - forces[1] - forces[2]);
    set_corners(slots.y, forces[0]);
    set_corners(slots.z, forces[1]);
    if DIMENSION == 3u {
        set_corners(slots.w, forces[2]);
    }
}

fn store_block(slot: u32, block: mat3x3f) {
    set_corners(slot, diagonal_of(block));
    set_corners(CORNERS + slot, off_diagonal_of(block));
}
