// Hands each free corner of the elements what their patches' touches put on it, in a fixed order.

#import lib/items
#import solver/nodal/patch_couplings
#import solver/nodal/records
#import solver/nodal/slot_models
#import solver/outline
#import solver/touches

struct PatchedVertex {
    // Its entries of `patched_corners`. It has room for two couplings for each.
    first: u32,
    end: u32,
    vertex: u32,
}

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@records patched_vertices: PatchedVertex;
// `3 element + corner`
@records patched_corners: u32;
@records first_patches: u32;
@records(write) patch_couplings: PatchCoupling;
// Each vertex's range of those.
@records(write) patch_coupling_ranges: vec2u;

// The sums over an element's touches, for one of its corners.
struct CornerSums {
    gradient: vec3f,
    // The Hessian times the weight of this corner and of each corner in turn: its diagonal, and the rest.
    diagonals: mat3x3f,
    off_diagonals: mat3x3f,
}

// The symmetric matrix that has each entry of `values` between the two other indices.
fn between_corners(values: vec3f) -> mat3x3f {
    return mat3x3f(0.0, values.z, values.y, values.z, 0.0, values.x, values.y, values.x, 0.0);
}

fn sum_touches(element: u32, corner: vec3f, patch_count: u32) -> CornerSums {
    var sums = CornerSums();
    for (var i = first_patches(element); i < patch_count; i++) {
        let head = patches[i].head;
        if head.element != element {
            break;
        }
        let end = min(head.first_touch + 2u * head.slots, TOUCH_ROOM);
        for (var index = head.first_touch; index < end; index++) {
            let touch = touches[index];
            let weights = corner_weights(touch.shares);
            sums.gradient += dot(weights, corner) * touch.gradient;

            // A guard's weights may be negative, which would make a vertex's own block indefinite.
            let within = max(weights, vec3f(0.0)) / total(max(weights, vec3f(0.0)));
            sums.diagonals += outer(touch.diagonal, within * dot(within, corner));
            sums.off_diagonals += outer(touch.off_diagonal, within * dot(within, corner));

            // Each slot's first touch is its normal force. What tilting adds to a row sums to zero.
            let term = index - head.first_touch;
            let between = slot_models[SLOTS_OF_PATCH * i + term / 2u].tilt_stiffness * f32(term % 2u == 0u);
            let to_others = between_corners(between) * corner;
            let row = to_others - total(to_others) * corner;
            let normal = unit_or(touch.gradient, vec3f(0.0));
            let along_normal = outer(normal, normal);
            sums.diagonals += outer(diagonal_of(along_normal), row);
            sums.off_diagonals += outer(off_diagonal_of(along_normal), row);
        }
    }
    return sums;
}

fn gather(patched: PatchedVertex, patch_count: u32) {
    var touch = mat3x3f();
    var coupling_end = 2u * patched.first;
    for (var entry = patched.first; entry < patched.end; entry++) {
        let element = patched_corners(entry) / 3u;
        let corner = patched_corners(entry) % 3u;
        let sums = sum_touches(element, vec3f(vec3u(corner) == vec3u(0u, 1u, 2u)), patch_count);
        touch += mat3x3f(sums.gradient, sums.diagonals * vec3f(1.0), sums.off_diagonals * vec3f(1.0));

        let others = select(0u, 2u, total(sums.diagonals * vec3f(1.0)) > 0.0);
        for (var offset = 1u; offset <= others; offset++) {
            let other = (corner + offset) % 3u;
            let picked = vec3f(vec3u(other) == vec3u(0u, 1u, 2u));
            let diagonal = sums.diagonals * picked;
            if any(diagonal != vec3f(0.0)) {
                set_patch_couplings(coupling_end, PatchCoupling(diagonal, elements(element).vertices[other], sums.off_diagonals * picked));
                coupling_end++;
            }
        }
    }
    set_patch_coupling_ranges(patched.vertex, vec2u(2u * patched.first, coupling_end));
    if any(touch[0] != vec3f(0.0)) || any(touch[1] != vec3f(0.0)) {
        nodes[patched.vertex].touch += touch;
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let patch_count = state.search.patches;
    let run = item_run(group, index, select(0u, OUTLINE_VERTICES, state.search.phase == TRY));
    for (var i = run.x; i < run.y; i += LANES) {
        gather(patched_vertices(i), patch_count);
    }
}
