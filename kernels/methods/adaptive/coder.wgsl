// What the kernels of an adaptive body share; see `Coder`.

#import lib/algebra
#import solver/inputs

// The latent numbers' scale and the blend; the rotation from the mesh's own axes; and for each vertex its point with 1
// if it is free, then for each four inputs of the encoder three rows.
@table coder;
const CODER_STRIDE = 1u + 3u * CODE_QUADS;
const SIZE = 4u * FIELD_QUADS;

struct Past {
    steps: u32,
    now: array<vec4f, FIELD_QUADS>,
    // P, as a ring.
    latents: array<array<vec4f, FIELD_QUADS>, HISTORY>,
}

fn coder_entry(i: u32) -> vec4f {
    return coder(i);
}
