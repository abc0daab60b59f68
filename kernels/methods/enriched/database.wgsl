// The database of an enriched body, and the contacts that are found in it; see `Database`.

#import solver/moving/floating

// Its spacing and nearness; the rotation from the mesh's own axes; the parts of each collider that dents, and
// whether it is flat; for each point its place and the units of its eight fields; and four weights an entry, by point
// and cell, `G`'s last.
@table database;
const AT_POINTS = 2u + DENTERS;
const AT_WEIGHTS = AT_POINTS + 3u * ENTRIES;

struct Contact {
    hit: vec3f,
    // The nearest points, and their shares, which are zero in a slot that is not used.
    points: vec4u,
    shares: vec4f,
}

@bind var<storage, read_write> contacts: array<Contact, SLOTS>;

fn database_entry(i: u32) -> vec4f {
    return database(i);
}
