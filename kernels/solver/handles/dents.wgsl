// A field of displacements in each partner's space, u = T f(T⁻¹ x̃, W T⁻¹ q), with J·v and Jᵀ·w; see `Dents`.
//
// For each vertex and partner, `activations` has from `AT_DENTS` on: its dent, with 1 if it has slopes; its dent after
// the last step; its derivative by x̃ and by the collider's translation and rotation; and for each four columns and
// axis of those, three entries that give Jᵀ·w.

#import nn/point
#import solver/handles/kinematics

const DENTS = select(0u, PARTNERS, FIELD);
const DENT_STRIDE = 11u + 3u * DIMENSION * COLUMN_QUADS;
// The share of its range within which a field is whole.
const WHOLE = 0.6;
const IN_PLANE = vec3f(1.0, 1.0, f32(DIMENSION == 3u));

// The vertex that the network is at, its x̃, and the collider.
var<private> dented: u32;
var<private> dented_at: vec3f;
var<private> denter_origin: vec3f;
var<private> denter_axes: mat3x3f;

fn dent_place(vertex: u32, partner: u32) -> u32 {
    return AT_DENTS + (vertex * DENTS + partner) * DENT_STRIDE;
}

fn column_weight(column: u32) -> f32 {
    return sites(dented * SITE_STRIDE + column / 4u * COLUMN_STRIDE)[column % 4u];
}

// A position is measured from the point. `rig` has each column at rest, with 1 for a position.
fn column_vector(column: u32) -> vec4f {
    let rest = rig_entry(AT_FIELD_COLUMNS + column);
    let moved = vec4f(vec4u(column % 4u) == vec4u(0u, 1u, 2u, 3u)) * inner_columns(VALUE, column / 4u);
    return vec4f(rest.xyz + moved - rest.w * dented_at, rest.w);
}

fn point_input(quad: u32) -> vec4f {
    let column = max(quad, 1u) - 1u;
    return vec4f(select(column_weight(column) * column_vector(column).xyz, dented_at - denter_origin, quad == 0u) * denter_axes, 0.0);
}

fn point_weight(i: u32) -> vec4f {
    return networks(AT_FIELD + i);
}

// The derivative of the field in the world by one of its inputs there.
fn world_slope(quad: u32) -> mat3x3f {
    let rows = point_slopes(quad);
    return denter_axes * transpose(denter_axes * mat3x3f(rows[0].xyz, rows[1].xyz, rows[2].xyz * IN_PLANE.z));
}

fn store_matrix(i: u32, matrix: mat3x3f) {
    activations[i] = matrix[0].xyzz;
    activations[i + 1u] = matrix[1].xyzz;
    activations[i + 2u] = matrix[2].xyzz;
}

fn dent_matrix(i: u32) -> mat3x3f {
    return mat3x3f(activations[i].xyz, activations[i + 1u].xyz, activations[i + 2u].xyz);
}

fn dent_rows(place: u32, quad: u32, axis: u32) -> mat3x4f {
    let i = place + 11u + 3u * (DIMENSION * quad + axis);
    return mat3x4f(activations[i], activations[i + 1u], activations[i + 2u]);
}

// After `point_forward`. `whole` is the field without its falloff, and `falloff` that with its derivative.
fn store_slopes(place: u32, whole: vec3f, strength: f32, falloff: vec2f) {
    point_backward();
    let arm = dented_at - denter_origin;
    let direct = world_slope(0u) * (strength * falloff.x) + outer(falloff.y * whole, unit_or(arm, vec3f(0.0)));
    var by_point = direct;
    var by_turn = direct * skew(arm) - skew(falloff.x * whole);
    for (var quad = 0u; quad < COLUMN_QUADS; quad++) {
        var x = mat3x4f();
        var y = mat3x4f();
        var z = mat3x4f();
        for (var column = 4u * quad; column < min(4u * quad + 4u, POINT_INPUTS - 1u); column++) {
            let slope = world_slope(column + 1u) * (strength * falloff.x * column_weight(column));
            let vector = column_vector(column);
            by_point -= slope * vector.w;
            by_turn += slope * skew(vector.xyz);
            let unit = vec4f(vec4u(column % 4u) == vec4u(0u, 1u, 2u, 3u));
            x += mat3x4f(unit * slope[0].x, unit * slope[0].y, unit * slope[0].z);
            y += mat3x4f(unit * slope[1].x, unit * slope[1].y, unit * slope[1].z);
            z += mat3x4f(unit * slope[2].x, unit * slope[2].y, unit * slope[2].z);
        }
        for (var k = 0u; k < 3u; k++) {
            let i = place + 11u + 3u * DIMENSION * quad + k;
            activations[i] = x[k];
            activations[i + 3u] = y[k];
            if DIMENSION == 3u {
                activations[i + 6u] = z[k];
            }
        }
    }
    store_matrix(place + 2u, by_point);
    store_matrix(place + 5u, direct * -1.0);
    store_matrix(place + 8u, by_turn);
}

// Sets the dents of a vertex at the pose. The network runs only near a collider.
fn update_dents(vertex: u32, with_slopes: bool) {
    // The last entry of a site is its rest position, with 1 if it is free.
    let rest = sites((vertex + 1u) * SITE_STRIDE - 1u);
    let range = rig_entry(AT_PROBES).z;
    dented = vertex;
    dented_at = rest.xyz + site_displacement(vertex, VALUE);
    for (var partner = 0u; partner < DENTS; partner++) {
        denter_origin = poses[SLOTS + 2u * partner].xyz;
        denter_axes = turn_matrix(poses[SLOTS + 2u * partner + 1u]);
        let strength = strengths[partner + 1u] * rest.w;
        let t = saturate((range - distance(dented_at, denter_origin)) / ((1.0 - WHOLE) * range));
        let falloff = vec2f(t * t * (3.0 - 2.0 * t), -6.0 * t * (1.0 - t) / ((1.0 - WHOLE) * range));
        var dent = vec4f(0.0);
        for (var left = u32(strength * t > 0.0); left > 0u; left--) {
            let whole = denter_axes * (point_forward() * IN_PLANE) * strength;
            dent = vec4f(falloff.x * whole, f32(with_slopes));
            for (var again = u32(with_slopes); again > 0u; again--) {
                store_slopes(dent_place(vertex, partner), whole, strength, falloff);
            }
        }
        activations[dent_place(vertex, partner)] = dent;
    }
}

// Their sum: the `VALUE`, or the `LAST`.
fn dents_at(vertex: u32, which: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var partner = 0u; partner < DENTS; partner++) {
        sum += activations[dent_place(vertex, partner) + u32(which == LAST)].xyz;
    }
    return sum;
}

// As `site_motion`, with the dents.
fn dented_motion(vertex: u32, which: u32, f: mat3x3f) -> vec3f {
    let base = site_motion(vertex, which, f);
    var sum = base;
    for (var partner = 0u; partner < DENTS; partner++) {
        let place = dent_place(vertex, partner);
        let dent = activations[place];
        let has_slopes = which == CHANGE && dent.w > 0.0;
        sum += select(dent.xyz, dent_matrix(place + 2u) * base * dent.w, which == CHANGE);
        for (var n = 0u; n < select(0u, DIMENSION * COLUMN_QUADS, has_slopes); n++) {
            sum += inner_columns(CHANGE, n / DIMENSION)[n % DIMENSION] * dent_rows(place, n / DIMENSION, n % DIMENSION);
        }
    }
    return sum;
}

// The force on x̃ for a force on the vertex.
fn through_dents(vertex: u32, force: vec3f) -> vec3f {
    var sum = force;
    for (var partner = 0u; partner < DENTS; partner++) {
        let place = dent_place(vertex, partner);
        sum += force * dent_matrix(place + 2u) * activations[place].w;
    }
    return sum;
}
