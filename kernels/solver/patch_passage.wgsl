// Reads a patch.

#import solver/pairs
#import solver/passage

fn passage_of_patch(i: u32) -> Passage {
    let element = elements(patches[i].head.element);
    return passage_of(parts[patches[i].head.part], element.vertices, element.kind);
}
