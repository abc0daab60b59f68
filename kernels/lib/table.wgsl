// A table is an array of vec4 that a kernel only reads or only writes, kept in a storage texture. It leaves the
// eight storage buffers free, and lavapipe reads it 3 to 20 times faster than a buffer, depending on the processor.

alias Table = texture_storage_2d<rgba32float, read>;
alias TableWriter = texture_storage_2d<rgba32float, write>;
alias IndexTable = texture_storage_2d<rgba32uint, read>;

// Where entry `i` of a table lies.
fn at(i: u32) -> vec2u {
    return vec2u(i % TABLE_WIDTH, i / TABLE_WIDTH);
}
