// The warp of one vertex, from its linear displacement `u` and its rotation vector `w`; see `Motion`.

#import lib/algebra

// Half the curl.
fn rotation_vector(gradient: mat3x3f) -> vec3f {
    return 0.5 * (off_diagonal_of(gradient) - off_diagonal_of(transpose(gradient)));
}

// The share of a vertex's rotation that counts: all of it in a limb that bends, and little in a dent.
fn bending_share(gradient: mat3x3f) -> f32 {
    let strain = (gradient + transpose(gradient)) * 0.5;
    let squared_ratio = min(double_dot(strain, strain) / (DENT_STRAIN * DENT_STRAIN), 1e9);
    return 1.0 / (1.0 + squared_ratio * squared_ratio);
}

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

// It turns the change of the chord into a rotation and a stretch of the chord.
fn inverse_of_chord(chord: vec3f, bending: f32) -> vec3f {
    return chord * (bending / (dot(chord, chord) + SHORT_CHORD * SHORT_CHORD));
}

fn chord_features(w: vec3f, chord: vec3f, chord_change: vec3f, inverse_chord: vec3f) -> vec4f {
    let lean = cross(inverse_chord, chord_change);
    let stretch = dot(inverse_chord, chord_change);
    let twist = dot(w, chord) * dot(w, inverse_chord);
    let whole = dot(w, w) + dot(lean, lean) + stretch * stretch + 1e-30;
    return vec4f(dot(w, w), dot(w, lean), twist, stretch * abs(stretch)) / whole;
}

fn output_axes(u: vec3f, w: vec3f, chord_change: vec3f, inverse_chord: vec3f) -> mat3x3f {
    let lean = cross(inverse_chord, chord_change);
    return mat3x3f(cross(w, u), cross(lean, chord_change), (dot(w, w) + dot(lean, lean)) * chord_change);
}

// Those of a network of format 1.
fn aligned_axes(u: vec3f, w: vec3f) -> mat3x3f {
    let size = sqrt(dot(u, u) + dot(w, w) + 1e-30);
    let along = dot(u, w);
    return mat3x3f(size * u, along / size * (w - u * (along / (dot(u, u) + 1e-30))), cross(w, u));
}
