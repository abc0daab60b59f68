// What follows a hidden layer: ELU or tanh.

// The argument of `exp` is bounded, since some drivers give NaN past that.
fn activate(x: vec4f, is_elu: bool) -> vec4f {
    let e = exp(clamp(x * select(2.0, 1.0, is_elu), vec4f(-30.0), vec4f(30.0)));
    return select(1.0 - 2.0 / (e + 1.0), select(e - 1.0, x, x > vec4f(0.0)), is_elu);
}

// The slope of the activation, from its value.
fn slope_at(y: vec4f, is_elu: bool) -> vec4f {
    return select(1.0 - y * y, min(y + 1.0, vec4f(1.0)), is_elu);
}
