// What the kernels of an adaptive body share; see `Coder`.

#import lib/algebra
#import solver/inputs

struct CoderFacts {
    // From the mesh's own axes to the world's at rest.
    placement: vec4f,
    // The length of the latent numbers in a typical snapshot, and `λ`.
    scale: f32,
    blend: f32,
}

@records coder_facts: CoderFacts;

const SIZE = 4u * FIELD_QUADS;

struct Latents {
    // The steps so far. The last one's place in a ring is `(steps − 1) % HISTORY`.
    steps: u32,
    // P, as a ring.
    ring: array<array<vec4f, FIELD_QUADS>, HISTORY>,
}
