// Where an instance is in the world. Its solver knows only the body where the scene puts it.

struct Placement {
    rotation: mat3x3f,
    position: vec3f,
}

@bind var<storage> placement: Placement;
