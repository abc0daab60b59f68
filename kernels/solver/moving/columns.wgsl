// The fields of a step, in groups of four at each vertex: the method's, and then one that is to be projected on them.

@table columns;

fn column_rows(group: u32) -> mat3x4f {
    return mat3x4f(columns(3u * group), columns(3u * group + 1u), columns(3u * group + 2u));
}
