// Keeps the box of each facet, and then of each branch, where `detect` reads it.

#import solver/joint/meetings

// The lowest and the highest corner.
@records(write) boxes: mat2x3f;

// Later rounds read a branch's from the buffer.
fn store_branch_box(branch: u32, own: mat2x3f) {
    meetings.branch_boxes[branch] = own;
    set_boxes(FACETS + branch, own);
}
