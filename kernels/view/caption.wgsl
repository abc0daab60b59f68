// The letters over the window of `supple view`.

@group(0) @binding(0) var caption: texture_2d<f32>;

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    return vec4f(4.0 * f32(index % 2u) - 1.0, 4.0 * f32(index / 2u) - 1.0, 1.0, 1.0);
}

@fragment
fn letter(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let place = min(vec2u(pixel.xy), textureDimensions(caption) - 1u);
    return vec4f(0.01, 0.01, 0.02, textureLoad(caption, place, 0).x);
}
