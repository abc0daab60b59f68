// Keeps a loop from being unrolled on a software adapter.

// The next value of a loop's counter, unchanged, in a form from which the compiler cannot count the iterations.
// lavapipe makes hundreds of instructions of each read or write, and takes seconds to compile a few hundred of those.
fn rolled(counter: u32) -> u32 {
    return select(counter & 0x7fffffffu, counter, WIDE);
}
