// For each of a body's `VERTICES`, a linked list of the contact forces on it. The order of a list is left to chance.

// A link is named by its index plus one, so that zero ends a list.
const NO_LINK = 0u;

// The share of a touch that one corner of its facet bears.
struct ContactLink {
    force: vec3f,
    next: u32,
}

// Three for each touch.
@bind var<storage, read_write> contact_links: array<ContactLink>;
// The first link of each vertex. All lists are empty between steps.
@bind var<storage, read_write> contact_heads: array<atomic<u32>>;
