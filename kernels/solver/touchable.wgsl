// The vertices that colliders touch, in clusters of neighbours.

struct Touchable {
    // From the body's centre.
    rest: vec3f,
    vertex: u32,
}

@records touchable: Touchable;
