// The hook `$TERMS` of a database: each load weighs its pad's own field.

#import basis/dent/loads
#import basis/dent/term

fn term_count() -> u32 {
    return load_counts(0u);
}

fn term(index: u32) -> Term {
    let load = loads(index);
    return Term(load.pad, load.pressure);
}
