// The products [F C]ᵀ M C of the `COLUMN_QUADS` groups C of `columns`, by tiles of 4 × 4, each in `RUNS` parts.

@bind var<storage, read_write> partials: array<mat4x4f>;

const GRAM_ROWS = FIXED_QUADS + COLUMN_QUADS;
const GRAM_TILES = GRAM_ROWS * COLUMN_QUADS;
