// Stands for `actuators` in a body that has none.

fn store_actuator_touches() {
}

fn nodes_of_actuator(actuator: u32) -> vec2u {
    return vec2u(0u);
}

fn noted_unit_force(node: u32) -> vec3f {
    return vec3f(0.0);
}

fn noted_stiffness(actuator: u32) -> f32 {
    return 0.0;
}
