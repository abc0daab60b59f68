// Writes each vertex's contact force, and empties its list. One invocation per `ITEMS` vertices.

#import lib/algebra
#import lib/items
#import solver/contact_forces/lists
#import solver/inputs
#import solver/placement

// The gradient of contact between surfaces, at the vertices of all bodies that meet.
@bind var<storage> pressures: array<vec3f>;
@bind var<storage, read_write> contact_forces: array<vec4f>;
// For the same vertices, 1 if a tie gives that gradient, which is no contact.
@records tied_flags: u32;

// The most that a sum of integers may reach: 2³⁰, which leaves an `i32` room for rounding.
const INTEGER_RANGE = 1073741824.0;

// It adds integers, so that any order gives the same bits.
fn sum_of_list(head: u32) -> vec3f {
    // Find a unit in which the sum cannot overflow.
    var strongest = TINY;
    var count = 0u;
    for (var link = head; link != NO_LINK; link = contact_links[link - 1u].next) {
        strongest = max(strongest, largest(abs(contact_links[link - 1u].force)));
        count++;
    }
    let units_in_strongest = INTEGER_RANGE / f32(max(count, 1u));

    // Add the forces in that unit.
    var sum = vec3i(0);
    for (var link = head; link != NO_LINK; link = contact_links[link - 1u].next) {
        sum += vec3i(round(contact_links[link - 1u].force / strongest * units_in_strongest));
    }
    return vec3f(sum) / units_in_strongest * strongest;
}

// The contact force of other surfaces on a vertex.
fn force_of_surfaces(vertex: u32) -> vec3f {
    if !JOINED || tied_flags(FIRST_JOINED + vertex) != 0u {
        return vec3f(0.0);
    }
    return -pressures[FIRST_JOINED + vertex];
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, VERTICES);
    for (var v = run.x; v < run.y; v += LANES) {
        let of_colliders = sum_of_list(atomicExchange(&contact_heads[v], NO_LINK));
        let force = inputs.stiffness_factor * (of_colliders + force_of_surfaces(v));
        contact_forces[crowd_member * VERTICES + v] = vec4f(placement.rotation * force, 0.0);
    }
}
