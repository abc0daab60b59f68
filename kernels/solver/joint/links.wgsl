// The lists of each vertex's pairs. A link is 1 + 4 pair + corner, and 0 ends a list.

fn pair_of(link: u32) -> u32 {
    return (link - 1u) / 4u;
}

fn corner_of(link: u32) -> u32 {
    return (link - 1u) % 4u;
}

// The table `springs` has the pairs that act, for the linear solve. Each of the `OUTER` vertices has its first link
// and its slot in `corners`. Then each pair has, for each corner, the next link and that corner's weight; its vertices;
// their weights; and its Hessian in two entries.
fn spring_place(link: u32) -> u32 {
    return OUTER + 8u * pair_of(link);
}
