// Single vertices, as contact and pulls need them.

#import lib/loops
#import solver/affine/basis
#import solver/affine/control
#import solver/affine/listing
#import solver/cull

// At the first published vector.
fn trial_displacement(vertex: u32) -> vec3f {
    return in_world(vertex, vertex_motions(vertex)[0], frame, frame_shift);
}

// Turning a floating frame moves the vertices a little, since the basis does not turn with the deformation.
// So may a new basis.
fn vertex_start(vertex: u32, last: vec3f) -> vec3f {
    if !FLOATING && !CHANGING {
        return last;
    }
    var local = vec3f(0.0);
    for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
        local += state.groups[quad].coordinates.position * basis_rows(vertex, quad);
    }
    return arms(vertex) + in_world(vertex, local, frame, frame_shift);
}

// By the two published vectors.
fn vertex_motions(vertex: u32) -> mat2x3f {
    var motions = mat2x3f();
    for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
        let rows = basis_rows(vertex, quad);
        motions += mat2x3f(published[0][quad] * rows, published[1][quad] * rows);
    }
    return motions;
}

// Lists the touches at the published position, and returns the sum of their stiffness.
fn list_touches(s: ptr<function, Search>) -> f32 {
    var stiffness = 0.0;
    if CONTACT || CUSHIONED || ACTUATED > 0u || counts.pulls > 0u {
        stiffness = store_touches(s);
    } else {
        s.touches = 0u;
    }
    storageBarrier();
    return stiffness;
}

// Where a touch acts.
struct Spot {
    vertices: vec3u,
    weights: vec3f,
}

fn spot_of(touch: u32) -> Spot {
    if !FEATURES && !CUSHIONED {
        return Spot(vec3u(touches[touch].vertex), vec3f(1.0, 0.0, 0.0));
    }
    return Spot(vec3u(touches[touch].vertex, touches[touch].corners), corner_weights(touches[touch].shares));
}

fn spot_rows(spot: Spot, quad: u32) -> mat3x4f {
    let first = basis_rows(spot.vertices.x, quad);
    if !FEATURES && !CUSHIONED {
        return first;
    }
    return first * spot.weights.x + basis_rows(spot.vertices.y, quad) * spot.weights.y + basis_rows(spot.vertices.z, quad) * spot.weights.z;
}

// Bᵀ force, for this lane's block of groups.
fn pull_spot(spot: Spot, force: vec3f) -> mat4x4f {
    let quad = first_quad_of_lane();
    var sums = mat4x4f();
    sums[0] = spot_rows(spot, quad) * force;
    if BLOCK > 1u {
        sums[1] = spot_rows(spot, quad + 1u) * force;
        sums[2] = spot_rows(spot, quad + 2u) * force;
        sums[3] = spot_rows(spot, quad + 3u) * force;
    }
    return sums;
}

// This lane's part of the gradient of the first `count` touches, for `sum_slices`.
fn pull_touches(count: u32) -> mat4x4f {
    var sums = mat4x4f();
    for (var i = slice_of_lane(); i < count; i += SLICES) {
        sums += pull_spot(spot_of(i), touches[i].gradient);
    }
    return sums;
}
