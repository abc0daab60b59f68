// Bounds how far each surface vertex can move in this step before it meets each collider part.
// One invocation per cluster of nearby vertices, which looks at its vertices only where a part is near its sphere.

#import solver/inputs
#import solver/parts
#import solver/touchable

@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> clearances: array<vec4f>;

// Of any point within `radius` of `centre`.
fn clearance(part: Part, centre: vec3f, radius: f32) -> f32 {
    let carried = carry(part, centre);
    let swept = length(carried) + 2.0 * length(part.turned.xyz) * radius;
    let clear = signed_distance(part.shape, to_part(part, centre + carried)).w - radius - swept;
    return select(clear, HUGE, has_triangles(part));
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let first = id.x * CLUSTER;
    let end = min(first + CLUSTER, counts.touchable);
    var low = vec3f(HUGE);
    var high = vec3f(-HUGE);
    for (var i = first; i < end; i++) {
        let own = touchable(i);
        let position = own.rest + displacements[own.vertex].xyz;
        clearances[i * CLEARANCE_STRIDE] = vec4f(position, f32(own.vertex));
        low = min(low, position);
        high = max(high, position);
    }
    let radius = 0.5 * distance(low, high);

    for (var quad = 0u; quad < PART_QUADS && first < end; quad++) {
        let count = min(PARTS - 4u * quad, 4u);
        var bounds = vec4f(HUGE);
        for (var k = 0u; k < count; k++) {
            let bound = clearance(parts[4u * quad + k], 0.5 * (low + high), radius);
            bounds = select(bounds, vec4f(bound), vec4u(k) == vec4u(0u, 1u, 2u, 3u));
        }
        for (var i = first; i < end; i++) {
            clearances[i * CLEARANCE_STRIDE + 1u + quad] = bounds;
        }
        for (var k = 0u; k < count; k++) {
            let part = parts[4u * quad + k];
            let near_end = select(first, end, bounds[k] < radius + 4.0 * inputs.gap);
            for (var i = first; i < near_end; i++) {
                clearances[i * CLEARANCE_STRIDE + 1u + quad][k] = clearance(part, clearances[i * CLEARANCE_STRIDE].xyz, 0.0);
            }
        }
    }
}
