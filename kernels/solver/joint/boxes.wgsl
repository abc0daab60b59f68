// Keeps the box of each facet, and then of each branch, where `detect` reads it.

#import solver/joint/meetings

@table(write) boxes;

fn store_box(i: u32, own: mat2x3f) {
    set_boxes(2u * i, vec4f(own[0], 0.0));
    set_boxes(2u * i + 1u, vec4f(own[1], 0.0));
}

// Later rounds read a branch's from the buffer.
fn store_branch_box(branch: u32, own: mat2x3f) {
    meetings.branch_boxes[branch] = own;
    store_box(FACETS + branch, own);
}
