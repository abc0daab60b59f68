// The large shape: `GROUPS` workgroups each sum over a range of the cubature, and one adds up their parts and steers.

// What that one may request of the others: forces at the probe, maybe with the stiffness of a sample or of all points;
// or the stiffness times the probe.
const NOTHING = 0u;
const FORCES = 1u;
const SAMPLED_STIFFNESS = 2u;
const WHOLE_STIFFNESS = 3u;
const PRODUCT = 4u;

// One workgroup's part, for one group of coordinates.
struct PartialForce {
    force: vec4f,
    // The least J of a cell that must not invert.
    volume: f32,
}

// A workgroup's share of `count` items: the first and the end.
fn range_of(group: u32, count: u32) -> vec2u {
    return min(vec2u(group, group + 1u) * ((count + GROUPS - 1u) / GROUPS), vec2u(count));
}
