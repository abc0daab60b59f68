// Reads a patch.

#import solver/pairs
#import solver/passage

fn passage_of_patch(i: u32) -> Passage {
    let element = elements(pairs.patches[i].head.element);
    return passage_of(parts[pairs.patches[i].head.part], element.vertices, element.kind);
}
