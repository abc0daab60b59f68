// Solves within the subspace for the product: a workgroup a piece. That is linear, so the answers to the image and to
// the new residual follow as those vectors do. Each workgroup finds the scalars of conjugate gradients for itself.

#import solver/nodal/cg_scalars
#import solver/nodal/state
#import solver/nodal/subspace/pieces

@bind var<storage, read_write> state: NodalState;
// For each quad of each piece: the coordinates that answer the residual, and the image.
@bind var<storage, read_write> subspace_answers: array<array<mat3x4f, 2>>;
@records run_loads: mat3x4f;
@records subspace_inverse: TileRow;
// The first of those answers again, for `motion`.
@records(write) subspace_coordinates: mat3x4f;

var<workgroup> is_running: u32;
var<workgroup> loads: array<mat3x4f, QUADS>;

// Lanes that are `QUADS` apart work on the same quad. The first of them gets the sum of their `part`s.
fn sum_across(part: vec4f) -> vec4f {
    workgroupBarrier();
    lane_values[lane] = part;
    workgroupBarrier();
    var sum = vec4f(0.0);
    for (var other = lane; other < select(0u, LANES, lane < QUADS); other += QUADS) {
        sum += lane_values[other];
    }
    return sum;
}

fn sum_for_quad(part: mat3x4f) -> mat3x4f {
    return mat3x4f(sum_across(part[0]), sum_across(part[1]), sum_across(part[2]));
}

fn times_row(index: u32, vector: mat3x4f) -> vec4f {
    let row = subspace_inverse(index);
    return row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2];
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    if lane == 0u {
        is_running = u32(state.last_cg.done == 0u);
    }
    if workgroupUniformLoad(&is_running) == 0u {
        return;
    }
    var dots = vec4f(0.0);
    for (var i = lane; i < AGGREGATES; i += LANES) {
        dots += aggregates[i].sums[0];
    }
    dots = sum_lanes(dots);
    let cg = advanced_cg(state.last_cg, dots.x, dots.y);

    // Finish the sums over the runs.
    let quad = lane % QUADS;
    let runs = pieces(group.x).runs;
    var load = mat3x4f();
    for (var run = runs.x + lane / QUADS; run < runs.y; run += LANES / QUADS) {
        load += run_loads(run * QUADS + quad);
    }
    load = sum_for_quad(load);
    if lane < QUADS {
        loads[lane] = load;
    }
    workgroupBarrier();

    // Multiply by the inverse.
    let place = group.x * QUADS + quad;
    var for_image = mat3x4f();
    for (var other = lane / QUADS; other < QUADS; other = rolled(other + LANES / QUADS)) {
        let first = 3u * (place * QUADS + other);
        for_image += mat3x4f(times_row(first, loads[other]), times_row(first + 1u, loads[other]), times_row(first + 2u, loads[other]));
    }
    for_image = sum_for_quad(for_image);

    if lane < QUADS {
        var for_residual = mat3x4f();
        if cg.iteration > 1u {
            for_residual = subspace_answers[place][0];
            for_image += subspace_answers[place][1] * cg.beta;
        }
        for_residual -= for_image * cg.alpha;
        subspace_answers[place] = array(for_residual, for_image);
        set_subspace_coordinates(place, for_residual);
    }
    if lane == 0u && group.x == 0u {
        state.cg = cg;
    }
}
