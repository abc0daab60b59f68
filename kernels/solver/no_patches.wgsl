// Stands in for `patches` in a scene whose vertices are enough.

fn find_patches(s: ptr<function, Search>, limit: f32) {
}

fn look_at_patches(s: ptr<function, Search>) -> Outlook {
    return NO_CONTACT;
}

fn patch_clearance(s: Search, count: u32, share: f32) -> vec2f {
    return vec2f(1.0);
}
