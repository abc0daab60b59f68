// Each vertex's deformation, and what is to be projected on the new basis: its position, `still`, `load` and guess.
// It also writes the solver's last group, which is held: the deformation that is kept, and the motion of the pins.

#import basis/moving/fixed
#import lib/items
#import solver/affine/state
#import solver/vertex_forces

@bind var<storage> displacements: array<vec4f>;
@bind var<storage> histories: array<mat4x3f>;
@bind var<storage> state: AffineState;
@bind var<storage> floating: Floating;
// Less what the pins account for.
@bind var<storage, read_write> deformation: array<vec4f>;
// The pins' fields for each vertex and group, and what `follow_pins` has found.
@records pin_fields: mat3x4f;
@records pin_step: mat2x4f;
// For each vertex, the method's groups of fields, and then the group that this kernel writes.
@records(write) columns: mat3x4f;
@records(write) basis: mat3x4f;

// The part of a vertex's displacement that the pins' last poses account for, and its motion with their next.
fn following_pins(v: u32) -> mat2x3f {
    var sums = mat2x3f();
    for (var quad = 0u; quad < PIN_QUADS; quad++) {
        sums += transpose(pin_fields(v * PIN_QUADS + quad)) * pin_step(quad);
    }
    return sums;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let to_rest = turn_change(conjugate(floating.rotation));
    let to_frame = turn_change(conjugate(state.progress.rotation));
    let shift = state.progress.shift;
    let keep = floating.keep;
    let pin_length = pin_step(PIN_QUADS)[0].x;
    let still_share = pin_step(PIN_QUADS)[1].x;
    let run = item_run(group, lane, counts.vertices);
    for (var v = run.x; v < run.y; v += LANES) {
        let rest = rest_vertices(v);
        let last = displacements[v].xyz;
        let from_origin = last - shift;
        let deformed = (from_origin + to_rest * (rest.arm + from_origin)) * f32(rest.mass > 0.0 || !FLOATING);
        let of_pins = following_pins(v);
        let pin_motion = of_pins[1];
        deformation[v] = vec4f((deformed - of_pins[0]) * f32(rest.mass > 0.0), 0.0);
        let held = mat4x3f(keep * deformed, pin_motion / max(pin_length, TINY), vec3f(0.0), vec3f(0.0));
        set_basis(v * QUADS + FREE_QUADS, transpose(held));

        let history = histories[v];
        let field = inputs.acceleration + cross(inputs.angular, rest.arm + last);
        let position = from_origin + to_frame * (rest.arm + from_origin) - keep * deformed;
        let steps = (IDENTITY + to_frame) * mat3x3f(history * inputs.still, field + history * inputs.load, history * inputs.guess);
        let missed = summed_force(v, SAMPLED && rest.mass > 0.0) / max(rest.mass, TINY);
        let load = steps[1] - missed - inputs.mass_weight * pin_motion;
        let starts = mat4x3f(position, steps[0] - still_share * pin_motion, load, steps[2] - pin_motion);
        set_columns(v * (FIELD_QUADS + 1u) + FIELD_QUADS, transpose(starts));
    }
}
