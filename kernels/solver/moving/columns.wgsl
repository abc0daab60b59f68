// The fields of a step, in groups of four at each vertex: the method's, and then one that is to be projected on them.

#import lib/table

@bind var columns: Table;

fn column_rows(group: u32) -> mat3x4f {
    return mat3x4f(textureLoad(columns, at(3u * group)), textureLoad(columns, at(3u * group + 1u)), textureLoad(columns, at(3u * group + 2u)));
}
