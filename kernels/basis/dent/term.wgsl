// One term of the sum that makes a dent.

struct Term {
    field: u32,
    weight: f32,
}
