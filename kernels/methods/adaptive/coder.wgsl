// What the kernels of an adaptive body share; see `Coder`.

#import lib/algebra
#import solver/inputs

struct CoderFacts {
    // From the mesh's own axes to the world's at rest.
    placement: vec4f,
    // The length of the latent numbers in a typical snapshot, and `λ`.
    scale: f32,
    blend: f32,
    // How far the latent numbers may move before the network's Jacobian is found anew.
    kept_within: f32,
    // On P Pᵀ, as a share of its trace.
    ridge: f32,
}

@records coder_facts: CoderFacts;

const SIZE = 4u * FIELD_QUADS;

// How the table of the network's Jacobian stands: never found; to be found at the latent numbers of a restored state;
// to be found in this step; or good as it is.
const UNKNOWN = 0u;
const RESTORED = 1u;
const DUE = 2u;
const KEPT = 3u;

struct Latents {
    // The steps so far. The last one's place in a ring is `(steps − 1) % HISTORY`.
    steps: u32,
    // One of those four, and the latent numbers that the table is for: at most `MOST_FIELDS`.
    tangents: u32,
    decoded: array<vec4f, 8>,
    // P, as a ring.
    ring: array<array<vec4f, FIELD_QUADS>, HISTORY>,
}
