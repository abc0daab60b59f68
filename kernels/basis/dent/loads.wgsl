// The pads that have a force after a step, for a kernel that shapes their dent.

#import basis/dent/pads

@records loads: PadLoad;
@records load_counts: u32;
