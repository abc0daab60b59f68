// Takes the last solve into each element's forces, and proposes their next change; see `graze.rs`. When `CLEARING` it
// finds in place of that change how the corners must move, from what is shown, to clear the colliders' features.

#import lib/items
#import methods/warp/heading
#import solver/passage

@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> kept_grazes: array<Graze>;
@records(write) grazes: Graze;

// This keeps an invocation within a software adapter's count of loops.
const MOST_ROUNDS = 4000u / ITEMS;

// From the body's centre: where a vertex was warped to in the last step, and where it is heading.
fn course_of(v: u32) -> mat2x3f {
    let arm = vertices(v).arm;
    let last = arm + nodes[v].warped;
    if CLEARING {
        return mat2x3f(last, arm + displacements[v].xyz);
    }
    return mat2x3f(last, last + heading_of(v).step);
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
    let last = mat3x3f(first[0], second[0], third[0]);
    let ahead = mat3x3f(first[1], second[1], third[1]);
    let clear = mat3x3f(corner_starts(v.x).position, corner_starts(v.y).position, corner_starts(v.z).position);
    let kept = kept_grazes[element_index];
    let forces = kept.forces + kept.changes * state.share;
    let proposed = forces * select(-1.0 / state.stiffness, 0.0, CLEARING);
    let reach = inputs.gap + min(longest(proposed), LONGEST_EDGE);

    var motions = proposed;
    var rounds = 0u;
    for (var index = 0u; index < PARTS; index++) {
        let part = parts[index];
        let axes = turn_matrix(part.rotation);
        let passage = passage_of(part, v, element.kind);
        let carried = mat3x3f(carry(part, clear[0]), carry(part, clear[1]), carry(part, clear[2]));
        let path = transpose(axes) * (ahead - clear - carried);
        let sweep = sweep_of(passage, path, reach);
        let is_near = element_clearances(element_index * PART_QUADS + index / 4u)[index % 4u] <= reach + longest(ahead - clear);
        var left = passage.tree * u32(is_near);
        for (; left.x < left.y && rounds < MOST_ROUNDS; rounds++) {
            let feature = next_feature(&left, sweep);
            if feature == NO_FEATURE {
                continue;
            }
            let found = approach_along(passage, carried_span(passage, feature), path).separation;
            let weights = corner_weights(found.shares);
            let normal = axes * found.normal;
            let depth = 0.5 * inputs.gap - found.apart;
            let motion = motions * weights;
            let is_met = f32(found.apart < reach);
            if CLEARING {
                motions += outer(is_met * max(depth - dot(normal, motion), 0.0) * normal, vec3f(1.0));
            } else {
                let slip = (ahead - last - carried) * weights;
                let pushed = max(min(depth, MOST_PARTING - dot(normal, slip)) - dot(normal, motion), 0.0);
                motions += outer(push_out(normal, is_met * pushed, slip + motion, part.friction), weights / dot(weights, weights));
            }
        }
    }
    let changes = motions * select(state.stiffness, 1.0, CLEARING);
    kept_grazes[element_index] = Graze(forces, changes * select(1.0, 0.0, CLEARING));
    set_grazes(element_index, Graze(forces, changes));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, select(0u, ELEMENTS, CLEARING || state.idle == 0u));
    for (var element = run.x; element < run.y; element += LANES) {
        graze(element);
    }
}
