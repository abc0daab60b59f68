// The database of an enriched body, and the contacts that are found in it; see `Database`.

#import lib/algebra
#import solver/inputs

struct DatabaseFacts {
    // From the mesh's own axes to the world's at rest.
    placement: vec4f,
    // The least distance between two entries, and the distance within which a collider gets local fields.
    spacing: f32,
    nearness: f32,
}

struct DatabaseEntry {
    // The hit of its poke, and the units of its eight fields.
    hit: vec3f,
    units: mat2x4f,
}

struct Contact {
    hit: vec3f,
    // The nearest entries, and their shares, which are zero in a slot that is not used.
    points: vec4u,
    shares: vec4f,
}

@records database_facts: DatabaseFacts;
@records database_entries: DatabaseEntry;
@bind var<storage, read_write> contacts: array<Contact, SLOTS>;
