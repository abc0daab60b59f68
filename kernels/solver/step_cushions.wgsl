// The hook `$CUSHIONS` of a body that has some: those of this step.

#import solver/cushions

@records cushions: Cushion;
@records cushion_counts: u32;

fn cushion_count() -> u32 {
    return cushion_counts(0u);
}
