// The buffer that a surface is written into. Its layout is in words, and each member has `DRAWN` vertices.

#import lib/algebra
#import solver/placement

@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> drawn: array<f32>;

fn store_vector(word: u32, vector: vec3f) {
    drawn[word] = vector.x;
    drawn[word + 1u] = vector.y;
    drawn[word + 2u] = vector.z;
}

fn store_vertex(vertex: u32, position: vec3f, normal: vec3f) {
    let word = FIRST_WORD + (crowd_member * DRAWN + vertex) * VERTEX_WORDS;
    store_vector(word + POSITION_WORD, placement.position + placement.rotation * position);
    store_vector(word + NORMAL_WORD, placement.rotation * normal);
}
