// What the viewer draws with: lit surfaces.

struct Look {
    clip_from_local: mat4x4f,
    view_from_local: mat4x4f,
    color: vec3f,
    // 1 for a shape of which only the far side is drawn.
    hollow: f32,
}

@group(0) @binding(0) var<uniform> look: Look;

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
}

@vertex
fn place(@location(0) position: vec3f, @location(1) normal: vec3f) -> Corner {
    let point = vec4f(position, 1.0);
    return Corner(look.clip_from_local * point, (look.view_from_local * point).xyz, (look.view_from_local * vec4f(normal, 0.0)).xyz);
}

// A surface with no normals is shaded flat.
@fragment
fn shade(corner: Corner, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    let facet = cross(normalize(dpdy(corner.position)), normalize(dpdx(corner.position)));
    let normal = normalize(select(facet, corner.normal, dot(corner.normal, corner.normal) > 0.0));
    if is_front && look.hollow > 0.0 {
        discard;
    }
    return vec4f(look.color * (0.35 + 0.75 * abs(dot(normal, vec3f(-0.33, 0.6, 0.73)))), 1.0);
}
