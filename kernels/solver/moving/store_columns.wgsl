// Writes what `columns` reads.

@table(write) columns;

fn store_column_rows(group: u32, rows: mat3x4f) {
    set_columns(3u * group, rows[0]);
    set_columns(3u * group + 1u, rows[1]);
    set_columns(3u * group + 2u, rows[2]);
}
