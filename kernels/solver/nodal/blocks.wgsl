// The diagonal blocks of a solve; see `cg_begin`.

#import solver/nodal/records

@records vertex_blocks: VertexBlocks;
@records extra_blocks: ExtraBlock;

// C: all contact that holds a vertex.
fn holding_block(vertex: u32) -> mat3x3f {
    var block = vertex_blocks(vertex).touch;
    if EXTENDED {
        let extra = extra_blocks(vertex);
        block += mat2x3f(extra.diagonal, extra.off_diagonal) * extra.holds;
    }
    return unpacked_block(block);
}
