// Bounds how far each surface vertex can move in this step before it meets each collider part.
// One invocation per cluster of nearby vertices, which looks at its vertices only where a part is near its sphere.

#import solver/inputs
#import solver/parts
#import solver/touchable

@bind var<storage> displacements: array<vec4f>;
@table(write) clearances;

// Of any point within `radius` of `centre`.
fn clearance(part: Part, centre: vec3f, radius: f32) -> f32 {
    let carried = carry(part, centre);
    let swept = length(carried) + 2.0 * length(part.turned.xyz) * radius;
    let clear = signed_distance(part.shape, to_part(part, centre + carried)).w - radius - swept;
    return select(clear, HUGE, has_triangles(part) || part.shape.is_cushioned != 0u);
}

// Where a touchable vertex is, and its index.
fn place_of(i: u32) -> vec4f {
    let vertex = touchable(i);
    return vec4f(vertex.rest + displacements[vertex.vertex].xyz, f32(vertex.vertex));
}

fn with_entry(vector: vec4f, index: u32, entry: f32) -> vec4f {
    return select(vector, vec4f(entry), vec4u(index) == vec4u(0u, 1u, 2u, 3u));
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let first = id.x * CLUSTER;
    let end = min(first + CLUSTER, counts.touchable);
    var low = vec3f(HUGE);
    var high = vec3f(-HUGE);
    for (var i = first; i < end; i++) {
        let place = place_of(i);
        set_clearances(i * CLEARANCE_STRIDE, place);
        low = min(low, place.xyz);
        high = max(high, place.xyz);
    }
    let radius = 0.5 * distance(low, high);

    for (var quad = 0u; quad < PART_QUADS && first < end; quad++) {
        let count = min(PARTS - 4u * quad, 4u);
        var bounds = vec4f(HUGE);
        for (var k = 0u; k < count; k++) {
            bounds = with_entry(bounds, k, clearance(parts[4u * quad + k], 0.5 * (low + high), radius));
        }

        // The cluster's bounds serve its vertices, but for the parts that are near it.
        let near_parts = dot(vec4u(bounds < vec4f(radius + 4.0 * inputs.gap)), vec4u(1u, 2u, 4u, 8u));
        for (var i = first; i < select(first, end, near_parts == 0u); i++) {
            set_clearances(i * CLEARANCE_STRIDE + 1u + quad, bounds);
        }
        for (var i = first; i < select(first, end, near_parts != 0u); i++) {
            let position = place_of(i).xyz;
            var of_vertex = bounds;
            for (var left = near_parts; left != 0u; left &= left - 1u) {
                let k = firstTrailingBit(left);
                of_vertex = with_entry(of_vertex, k, clearance(parts[4u * quad + k], position, 0.0));
            }
            set_clearances(i * CLEARANCE_STRIDE + 1u + quad, of_vertex);
        }
    }
}
