// The dent of one partner at one vertex; see `DentField`.

struct Dent {
    displacement: vec3f,
    // Whether the field reaches the vertex. Only then does it have slopes.
    is_reached: u32,
}

// For each site and partner, the slopes are the dent's derivative by each vector of the network's input, in the world's
// axes: by the arm from the partner to x̃, and then by each weighted column.
fn slope_place(site: u32, partner: u32, input: u32) -> u32 {
    return (site * PARTNERS + partner) * POINT_INPUTS + input;
}
