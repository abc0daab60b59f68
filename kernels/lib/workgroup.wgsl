// Sums over the `LANES` invocations of a workgroup, a power of four. The order is fixed, and so are the bits.

// This invocation's index, which every entry point sets first.
var<private> lane: u32;
var<workgroup> lane_values: array<vec4f, LANES>;

// How many turns of the lanes `count` items take.
fn rows_of(count: u32) -> u32 {
    return (count + LANES - 1u) / LANES;
}

// The sum over all lanes, or the least value in the components where `least` is set.
fn reduce(value: vec4f, least: vec4<bool>) -> vec4f {
    lane_values[lane] = value;
    for (var width = LANES / 4u; width > 0u; width /= 4u) {
        workgroupBarrier();
        if lane < width {
            let a = lane_values[lane];
            let b = lane_values[lane + width];
            let c = lane_values[lane + 2u * width];
            let d = lane_values[lane + 3u * width];
            lane_values[lane] = select((a + b) + (c + d), min(min(a, b), min(c, d)), least);
        }
    }
    return workgroupUniformLoad(&lane_values[0]);
}

fn sum_lanes(value: vec4f) -> vec4f {
    return reduce(value, vec4(false));
}

fn sum_columns(matrix: mat4x3f) -> mat4x3f {
    let rows = transpose(matrix);
    return transpose(mat3x4f(sum_lanes(rows[0]), sum_lanes(rows[1]), sum_lanes(rows[2])));
}

// The sum of `count` over the lanes before this one.
fn sum_before(count: u32) -> u32 {
    lane_values[lane].x = f32(count);
    workgroupBarrier();
    var before = 0u;
    for (var other = 0u; other < lane; other++) {
        before += u32(lane_values[other].x);
    }
    workgroupBarrier();
    return before;
}
