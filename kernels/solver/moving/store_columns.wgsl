// Writes what `columns` reads.

#import lib/table

@bind var columns: TableWriter;

fn store_column_rows(group: u32, rows: mat3x4f) {
    textureStore(columns, at(3u * group), rows[0]);
    textureStore(columns, at(3u * group + 1u), rows[1]);
    textureStore(columns, at(3u * group + 2u), rows[2]);
}
