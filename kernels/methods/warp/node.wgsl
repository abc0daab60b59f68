// The warp of one vertex, from its linear displacement `u` and its rotation vector `w`; see `Motion`.

// ∫₀¹ exp(τ [w]×) dτ u
fn modal_warp(u: vec3f, w: vec3f) -> vec3f {
    let squared = dot(w, w);
    let angle = sqrt(max(squared, 0.25));
    let series = (1.0 - squared / vec2f(12.0, 20.0) * (1.0 - squared / vec2f(30.0, 42.0) * (1.0 - squared / vec2f(56.0, 72.0)))) / vec2f(2.0, 6.0);
    let shares = select(vec2f(1.0 - cos(angle), 1.0 - sin(angle) / angle) / (angle * angle), series, squared < 0.25);
    let turned = cross(w, u);
    return u + shares.x * turned + shares.y * cross(w, turned);
}

fn motion_features(u: vec3f, w: vec3f) -> vec3f {
    let squares = vec2f(dot(u, u), dot(w, w));
    return vec3f(sqrt(squares), dot(u, w) * dot(u, w) / (squares.x * (squares.y + 0.01 * squares.x) + 1e-30));
}

fn aligned_axes(u: vec3f, w: vec3f) -> mat3x3f {
    let size = sqrt(dot(u, u) + dot(w, w) + 1e-30);
    let along = dot(u, w);
    return mat3x3f(size * u, along / size * (w - u * (along / (dot(u, u) + 1e-30))), cross(w, u));
}
