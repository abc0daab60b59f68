// Takes the error from the shadow's step, and adds it to the reading; see `reading.rs`. One workgroup.

#import lib/workgroup
#import physics/rotation
#import physics/svd
#import solver/estimate/tracks
#import solver/nodal/node
#import solver/nodal/standing

struct Reading {
    miss: f32,
    motion: f32,
    since: u32,
    vertex: u32,
    is_final: u32,
}

// About the centre of mass.
struct RigidPart {
    rotation: mat3x3f,
    shift: vec3f,
}

@bind var<storage> state: NodalState;
@bind var<storage> nodes: array<Node>;
@bind var<storage, read_write> reading: Reading;

// How far from the body the shadow's search ended, before anything cut that short. If full order is not even finite
// there, all of the motion is error.
fn found_error(v: u32) -> vec3f {
    let shadow_step = nodes[v].step + state.search.share * nodes[v].direction;
    return select(shadow_step - tracks[v].history[1], -tracks[v].displacement, state.search.non_finite != 0u);
}

// The decomposition squares the moment, which loses the digits of a slender body, so Newton's method refines it.
fn nearest_rotation(moment: mat3x3f) -> mat3x3f {
    let scaled = moment * (1.0 / max(largest(abs(moment[0]) + abs(moment[1]) + abs(moment[2])), TINY));
    let d = svd(scaled - from_diagonal(vec3f(1.0, 1.0, f32(DIMENSION == 3u))));
    let rough = d.u * transpose(d.v);
    let left = transpose(rough) * scaled;
    return rough * turn_matrix(nearest_turn(left, left));
}

// That of the reduced body plus a `share` of the error.
fn rigid_part(share: f32) -> RigidPart {
    var sums = mat4x3f();
    for (var v = lane; v < VERTICES; v += LANES) {
        let arm = arms(v);
        let moved = (arm.xyz + tracks[v].displacement - tracks[0].displacement + share * found_error(v)) * arm.w;
        sums += mat4x3f(moved * arm.x, moved * arm.y, moved * arm.z, moved);
    }
    sums = sum_columns(sums);
    return RigidPart(nearest_rotation(mat3x3f(sums[0], sums[1], sums[2])), sums[3] + tracks[0].displacement);
}

fn add_sample(miss: f32, motion: f32, vertex: u32, largest_error: f32) {
    var sum = reading;
    let kept = exp(-following.steps / HORIZON);
    let is_lost = largest_error > LOST || motion > LOST_MOTION * LOST_MOTION;
    sum.miss = kept * sum.miss + following.steps * min(select(miss, miss + motion, is_lost), MOST_MISS);
    sum.motion = kept * sum.motion + following.steps * (select(motion, 0.0, is_lost) + LEAST_MOTION * LEAST_MOTION);
    if sum.is_final == 0u {
        let is_alarming = sum.miss > ALARMING * ALARMING * FOUND_SHARE * FOUND_SHARE * sum.motion;
        sum.since = select(0u, select(sum.since, following.step, sum.since == 0u), is_alarming);
        sum.vertex = vertex;
        sum.is_final = u32(is_alarming && largest_error > VISIBLE && following.step > 1u);
    }
    reading = sum;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var reduced = RigidPart(IDENTITY, vec3f(0.0));
    var refined = reduced;
    if FLOATING {
        reduced = rigid_part(0.0);
        refined = rigid_part(1.0);
    }

    // The squares of the error and of the motion, and minus the largest of the first.
    var sums = vec3f(0.0);
    var worst = 0u;
    for (var v = lane; v < VERTICES; v += LANES) {
        let arm = arms(v);
        let displacement = tracks[v].displacement;
        var error = found_error(v);
        var motion = dot(displacement + error, displacement + error);
        if FLOATING {
            let shape = (displacement - refined.shift + error + arm.xyz) * refined.rotation;
            error = reduced.rotation * shape - (displacement - reduced.shift + arm.xyz);
            motion = dot(shape - arm.xyz, shape - arm.xyz) + RIGID_SHARE * RIGID_SHARE * motion;
        }
        let squares = select(vec2f(0.0), vec2f(dot(error, error), motion), arm.w > 0.0);
        error = select(vec3f(0.0), error, arm.w > 0.0 && is_finite(squares.x));
        tracks[v].error_rate = select(vec3f(0.0), (error - tracks[v].error) / following.interval, following.interval > 0.0);
        tracks[v].error = error;
        worst = select(worst, v, -squares.x < sums.z);
        sums = vec3f(sums.xy + squares, min(sums.z, -squares.x));
    }
    let found = reduce(sums.xyzz, vec4(false, false, true, true));
    let vertex = reduce(vec4f(select(f32(VERTICES - 1u), f32(worst), sums.z == found.z)), vec4(true)).x;

    let means = found.xy / (f32(VERTICES) * BODY_DIAGONAL * BODY_DIAGONAL);
    if lane == 0u && is_finite(means.x + means.y) {
        add_sample(select(1.0, LOOSE_WEIGHT, FLOATING) * means.x, means.y, u32(vertex), sqrt(-found.z) / BODY_DIAGONAL);
    }
}
