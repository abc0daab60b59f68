// Puts the dent on the base, and pushes out what is still inside a collider; see `Presser::place`.

#import basis/dent/carriers
#import basis/dent/loads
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

// Under a penalty a vertex may sink in as far as the most loaded one does.
fn least_distance_from_parts() -> f32 {
    var most_force = 0.0;
    let count = select(load_counts(0u), 0u, BARRIER);
    for (var i = 0u; i < count; i++) {
        let load = loads(i);
        most_force = max(most_force, length(load.force) / max(pads(load.pad).vertex_count, 1.0));
    }
    return STANDOFF - SOFTNESS * most_force;
}

// The move that takes a point to the `least_distance` from each cushioned part in turn, and out of any barrier that the
// dent has put it in. It looks at the first `count` parts.
fn way_out(position: vec3f, least_distance: f32, count: u32) -> vec3f {
    var way = vec3f(0.0);
    for (var i = 0u; i < count; i++) {
        let part = parts[i];
        let is_cushioned = part.shape.is_cushioned != 0u;
        let pushes = is_cushioned || (BARRIER && !has_triangles(part));
        let found = signed_distance(part.shape, to_part(part, position + way));
        let wanted = least_distance * select(PLAIN_STANDOFF, 1.0, is_cushioned);
        way += max(wanted - found.w, 0.0) * f32(pushes) * (turn_matrix(part.rotation) * found.xyz);
    }
    return way;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let least_distance = least_distance_from_parts();
    var has_strayed = false;
    let run = item_run(group, lane, VERTICES);
    for (var vertex = run.x; vertex < run.y; vertex += LANES) {
        let carrier = carriers(vertex);
        let base = undented[vertex].xyz;
        let shaped = carrier_gradient(carrier) * rest_dents(vertex);
        let way = way_out(carrier.rest + base + shaped, least_distance, PARTS * carrier.is_touchable);
        has_strayed = has_strayed || length(way) > MOST_WAY_OUT;

        let offset = shaped + way;
        vertex_dents[vertex] = VertexDent(offset, STEP_RATE * (offset - vertex_dents[vertex].offset));
        displacements[vertex] = vec4f(base + offset, 0.0);
    }

    // All that write it write the same.
    if has_strayed {
        dent_strayed = 1u;
    }
}
