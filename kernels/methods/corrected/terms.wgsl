// The hook `$TERMS` of a coded dent: each code weighs its principal component.

#import basis/dent/loads
#import basis/dent/term

@table dent_codes;

fn term_count() -> u32 {
    return select(0u, 4u * DENT_QUADS, load_counts(0u) > 0u);
}

fn term(index: u32) -> Term {
    return Term(index, dent_codes(index / 4u)[index % 4u]);
}
