// Adds the fields of one shard of the database to those of each contact: L = Σ ζᵢ Lᵢ.

#import lib/items
#import methods/enriched/format1/database

// For each point and vertex an entry for each axis. The low halves are its first four fields, and the high ones the rest.
@records local_fields: vec4u;
// Its first point, and the end.
@bind var<storage> shard: vec2u;
// The sum over the shards so far, if the database is `SHARDED`.
@bind var<storage, read_write> blended: array<mat3x4f>;
@records(write) columns: mat3x4f;

// One axis of a group of fields times its `units`, and that of the very first field times `first`.
fn scaled(i: u32, quad: u32, units: vec4f, first: vec4f) -> vec4f {
    let words = local_fields(i);
    return vec4f(bitcast<vec4i>(words << vec4u(16u - 16u * (quad % 2u))) >> vec4u(16u)) * units + f32(bitcast<i32>(words.x << 16u) >> 16u) * first;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let back = transpose(turn_matrix(database_facts(0u).placement));
    let points = shard;
    let count = counts.vertices;
    let run = item_run(group, lane, count);
    for (var field = 0u; field < FIELD_QUADS; field++) {
        let contact = contacts[field / LOCAL_QUADS];
        let quad = field % LOCAL_QUADS;
        for (var v = run.x; v < run.y; v += LANES) {
            var sum = mat3x4f();
            for (var k = 0u; k < select(0u, 4u, contact.shares.x > 0.0); k++) {
                let point = clamp(contact.points[k], points.x, points.y - 1u);
                let is_here = f32(point == contact.points[k]);
                let stored_units = database_entries(point).units;
                let units = select(stored_units[0], stored_units[1], quad % 2u == 1u) * (contact.shares[k] * is_here * f32(quad < 2u));
                // The first fields of all but the nearest point follow the blend.
                let is_own = vec4u(4u * quad) + vec4u(1u, 2u, 3u, 4u) == vec4u(LOCAL_FIELDS + k);
                let first = vec4f(is_own) * (stored_units[0].x * is_here * f32(k > 0u));
                let i = 3u * ((point - points.x) * count + v);
                sum += mat3x4f(scaled(i, quad, units, first), scaled(i + 1u, quad, units, first), scaled(i + 2u, quad, units, first));
            }
            if SHARDED {
                sum += blended[v * FIELD_QUADS + field] * f32(points.x > 0u);
                blended[v * FIELD_QUADS + field] = sum;
            }
            set_columns(v * (FIELD_QUADS + 1u) + field, sum * back);
        }
    }
}
