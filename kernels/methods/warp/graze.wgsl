// Finds how each element's corners must move to clear the colliders' features; see `graze.rs`. When `CLEARING`, they
// start from what is shown. Else they start from where the solve is heading, and the result goes on top of the motion
// that taking their forces away would give.

#import lib/items
#import methods/warp/heading
#import solver/passage

@bind var<storage> displacements: array<vec4f>;
@records(write) grazes: mat3x3f;

// This keeps an invocation within a software adapter's count of loops.
const MOST_ROUNDS = 4000u / ITEMS;

// A vertex's displacement, and the motion that is proposed for it.
fn course_of(v: u32) -> mat2x3f {
    if CLEARING {
        return mat2x3f(displacements[v].xyz, vec3f(0.0));
    }
    let heading = heading_of(v);
    return mat2x3f(nodes[v].warped + heading.step, -heading.force / state.stiffness);
}

fn longest(corners: mat3x3f) -> f32 {
    return max(max(length(corners[0]), length(corners[1])), length(corners[2]));
}

fn graze(element_index: u32) {
    let element = elements(element_index);
    let v = element.vertices;
    let first = course_of(v.x);
    let second = course_of(v.y);
    let third = course_of(v.z);
    let ahead = mat3x3f(vertices(v.x).arm + first[0], vertices(v.y).arm + second[0], vertices(v.z).arm + third[0]);
    let proposed = mat3x3f(first[1], second[1], third[1]);
    let last = mat3x3f(corner_starts(v.x).position, corner_starts(v.y).position, corner_starts(v.z).position);
    let reach = inputs.gap + longest(proposed);

    var motions = proposed;
    var rounds = 0u;
    for (var index = 0u; index < PARTS; index++) {
        let part = parts[index];
        let axes = turn_matrix(part.rotation);
        let passage = passage_of(part, v, element.kind);
        let carried = mat3x3f(carry(part, last[0]), carry(part, last[1]), carry(part, last[2]));
        let path = transpose(axes) * (ahead - last - carried);
        let sweep = sweep_of(passage, path, reach);
        let is_near = element_clearances(element_index * PART_QUADS + index / 4u)[index % 4u] <= reach + longest(ahead - last);
        var left = passage.tree * u32(is_near);
        for (; left.x < left.y && rounds < MOST_ROUNDS; rounds++) {
            let feature = next_feature(&left, sweep);
            if feature == NO_FEATURE {
                continue;
            }
            let found = approach_along(passage, carried_span(passage, feature), path).separation;
            let weights = corner_weights(found.shares);
            let normal = axes * found.normal;
            let depth = max(0.5 * inputs.gap - found.apart - dot(normal, motions * weights), 0.0) * f32(found.apart < reach);
            if CLEARING {
                motions += outer(depth * normal, vec3f(1.0));
            } else {
                let slip = (axes * path + motions) * weights;
                motions += outer(push_out(normal, depth, slip, part.friction), weights / dot(weights, weights));
            }
        }
    }
    set_grazes(element_index, motions - proposed);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, select(0u, ELEMENTS, CLEARING || state.idle == 0u));
    for (var element = run.x; element < run.y; element += LANES) {
        graze(element);
    }
}
