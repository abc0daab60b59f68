// The hook `$CUSHIONS` of a body that has none.

#import solver/cushions

fn cushions(index: u32) -> Cushion {
    return Cushion();
}

fn cushion_count() -> u32 {
    return 0u;
}
