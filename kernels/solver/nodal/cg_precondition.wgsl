// Preconditions the residual r into z, and sums rᵀz and the part of zᵀHz that belongs to vertices.

#import solver/nodal/members
#import solver/nodal/residuals

// A⁻¹, in ten entries for each two of the first `COARSE` aggregates: five for the columns of the force, and five for the torque.
@table coarse_inverse;
@bind var<storage, read_write> state: NodalState;

// Six rows times three columns, from entry `i` on, times `x`.
fn times_columns(i: u32, x: vec3f) -> mat2x3f {
    let a = coarse_inverse(i);
    let b = coarse_inverse(i + 1u);
    let c = coarse_inverse(i + 2u);
    let d = coarse_inverse(i + 3u);
    let e = coarse_inverse(i + 4u);
    return mat2x3f(mat3x3f(a.xyz, b.xyz, c.xyz) * x, mat3x3f(d.xyz, e.xyz, vec3f(a.w, b.w, c.w)) * x);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let mass_weight = mass_weight_of(group.x) + inputs.shift;
    let running = state.cg.done == 0u;
    var partial = mat2x3f();
    for (var other = lane; other < select(0u, COARSE, running); other += LANES) {
        let i = 10u * (group.x * COARSE + other);
        partial += times_columns(i, residual_entry(2u * other).xyz) + times_columns(i + 5u, residual_entry(2u * other + 1u).xyz);
    }
    let translation = sum_lanes(partial[0].xyzz).xyz;
    let spin = sum_lanes(partial[1].xyzz).xyz;

    let rotation = aggregates[group.x].rotation;
    var sums = vec2f(0.0);
    for (var place = lane; place < select(0u, MEMBERS, running); place += LANES) {
        let m = member(group.x, place);
        if m.mass > 0.0 {
            let i = residual_place(m.vertex);
            let residual = residual_entry(i).xyz;
            let diagonal = residual_entry(i + 1u);
            let touch = touch_block(m.vertex, diagonal.w > 0.0);
            let rigid = rotation * (translation + cross(spin, m.arm));
            let z = (rigid + symmetric(diagonal.xyz, residual_entry(i + 2u).xyz) * (residual - touch * rigid)) * IN_SPACE * f32(m.pin == FREE);
            set_preconditioned(m.vertex, vec4f(z, diagonal.w));
            sums += vec2f(dot(residual, z), dot(z, touch * z + m.mass * mass_weight * z));
        }
    }
    let sum = sum_lanes(sums.xyxy);
    if lane == 0u {
        aggregates[group.x].sums[0] = sum;
        if group.x == 0u {
            state.last_cg = state.cg;
        }
    }
}
