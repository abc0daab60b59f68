// Puts the dent on the base, and pushes out what is still inside a collider; see `Presser::place`.

#import basis/dent/carriers
#import lib/items
#import solver/parts

// In the world's axes.
struct VertexDent {
    offset: vec3f,
    velocity: vec3f,
}

@records rest_dents: vec3f;
@bind var<storage, read_write> vertex_dents: array<VertexDent>;
@bind var<storage, read_write> displacements: array<vec4f>;
@bind var<storage, read_write> dent_strayed: u32;

// The move that takes a point out of each of the first `count` parts in turn.
fn way_out(position: vec3f, count: u32) -> vec3f {
    var way = vec3f(0.0);
    for (var i = 0u; i < count; i++) {
        let part = parts[i];
        let found = signed_distance(part.shape, to_part(part, position + way));
        let least_distance = STANDOFF * select(PLAIN_STANDOFF, 1.0, part.shape.is_cushioned != 0u);
        way += max(least_distance - found.w, 0.0) * f32(!has_triangles(part)) * (turn_matrix(part.rotation) * found.xyz);
    }
    return way;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    var has_strayed = false;
    let run = item_run(group, lane, VERTICES);
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        let carrier = carriers(vertex);
        let base = undented[vertex].xyz;
        let shaped = carrier_gradient(carrier) * rest_dents(vertex);
        let way = way_out(carrier.rest + base + shaped, PARTS * carrier.is_touchable);
        has_strayed = has_strayed || length(way) > MOST_WAY_OUT;

        let offset = shaped + way * f32(BARRIER);
        vertex_dents[vertex] = VertexDent(offset, STEP_RATE * (offset - vertex_dents[vertex].offset));
        displacements[vertex] = vec4f(base + offset, 0.0);
    }

    // All that write it write the same.
    if has_strayed {
        dent_strayed = 1u;
    }
}
