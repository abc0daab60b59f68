// Runs the field's network, u = T f(T⁻¹ x̃, W T⁻¹ q): with its slopes at the sites before a solve, or without them at
// the other vertices after it. A team takes each vertex and partner.

#import $CORRECTION
#import $TEAM
#import methods/contact_field/format1/dents
#import methods/handles/skin
#import nn/point

@table field_weights;
@records posed_slots: PosedSlot;
@bind var<storage> state: AffineState;
@bind var<storage> is_linearized: u32;
@records(write) dents: Dent;
@records(write) dent_slopes: mat3x3f;

// The share of its range within which the field is whole.
const WHOLE = 0.6;
const IN_SPACE = vec3f(1.0, 1.0, f32(DIMENSION == 3u));

// The vertex that the network is at, its x̃, and the partner.
var<private> dented_vertex: u32;
var<private> undented_position: vec3f;
var<private> partner_origin: vec3f;
var<private> partner_axes: mat3x3f;

// A column that is a position is measured from the point.
fn point_input(quad: u32) -> vec4f {
    let column = max(quad, 1u) - 1u;
    let posed = posed_columns(column);
    let weighted = column_weight(dented_vertex, column) * (posed.vector - posed.is_position * undented_position);
    return vec4f(select(weighted, undented_position - partner_origin, quad == 0u) * partner_axes, 0.0);
}

fn point_weight(i: u32) -> vec4f {
    return field_weights(i);
}

// What is left of the field at `distance`, and its derivative.
fn falloff(distance: f32) -> vec2f {
    let width = (1.0 - WHOLE) * FIELD_RANGE;
    let t = saturate((FIELD_RANGE - distance) / width);
    return vec2f(t * t * (3.0 - 2.0 * t), -6.0 * t * (1.0 - t) / width);
}

// After `point_forward`. `by_falloff` is what the falloff adds to the derivative by the arm.
fn store_slopes(site: u32, partner: u32, gain: f32, by_falloff: mat3x3f, is_stored: bool) {
    point_backward();
    for (var input = team_rank(); input < select(0u, POINT_INPUTS, is_stored); input += TEAM) {
        let gradients = point_slopes(input);
        let seen = mat3x3f(gradients[0].xyz, gradients[1].xyz, gradients[2].xyz * IN_SPACE.z);
        let slope = partner_axes * transpose(partner_axes * seen) * gain;
        set_dent_slopes(slope_place(site, partner, input), slope + by_falloff * f32(input == 0u));
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let has_slopes = is_linearized != 0u;
    if has_slopes && state.progress.order == NO_SOLVE {
        return;
    }
    join_team(lane);
    copy_columns();
    prepare_correction();

    // Teams past the last item go through the motions of that one, since they share the barriers.
    let first_item = select(SITES, 0u, has_slopes);
    let items = select(counts.vertices - SITES, SITES + 1u, has_slopes);
    let job = group.x * (LANES / TEAM) + lane / TEAM;
    let is_real = job < items * PARTNERS;
    let item = first_item + job % items;
    let partner = min(job / items, PARTNERS - 1u);

    dented_vertex = vertex_at(item, has_slopes);
    let vertex = rig_vertices(dented_vertex);
    undented_position = vertex.rest + skinned(dented_vertex) + correction(dented_vertex);
    let position_slot = posed_slots(SLOTS + 2u * partner);
    partner_origin = position_slot.pose.xyz;
    partner_axes = turn_matrix(posed_slots(SLOTS + 2u * partner + 1u).pose);

    let arm = undented_position - partner_origin;
    let fading = falloff(length(arm)) * position_slot.strength * vertex.freedom;
    let is_reached = is_real && fading.x > 0.0;
    var displacement = vec3f(0.0);
    for (var left = u32(any_team(is_reached)); left > 0u; left--) {
        let whole = partner_axes * (point_forward() * IN_SPACE);
        displacement = fading.x * whole;
        for (var again = u32(has_slopes); again > 0u; again--) {
            store_slopes(item, partner, fading.x, outer(fading.y * whole, unit_or(arm, vec3f(0.0))), is_reached);
        }
    }
    if is_real && team_rank() == 0u {
        set_dents(item * PARTNERS + partner, Dent(displacement, u32(is_reached)));
    }
}
