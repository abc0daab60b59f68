// The rigid part of a deformed body.

#import lib/algebra

// The rotation nearest to `a`, by Newton's method from no turn, so that a small one keeps its digits.
fn nearest_turn(a: mat3x3f, spread: mat3x3f) -> vec4f {
    var turn = NO_TURN;
    for (var i = 0u; i < 5u; i++) {
        let b = transpose(turn_matrix(turn)) * a;
        let torque = off_diagonal_of(b) - off_diagonal_of(transpose(b));
        // The curvature of a body that is turned inside out is no guide, and its inertia at rest stands in.
        var s = (b + transpose(b)) * (0.5 / trace(spread));
        let inertia = IDENTITY * trace(s) - s;
        if min(trace(s), determinant(inertia)) <= 0.0 || inertia[0].x <= 0.0 {
            s = spread * (1.0 / trace(spread));
        }
        let turning = definite_inverse(IDENTITY * trace(s) - s) * (torque / trace(spread));
        turn = normalize(compose(turn, vec4f(0.5 * turning / max(length(turning), 1.0), 1.0)));
    }
    return turn;
}
