// The stages of a method that has dispatches of its own for them; see `control`.

fn linearize_coordinates(last: Search) {
}

fn advance_coordinates() {
}
