// The hook `$DENT` of the handles' kernels: the sum of the partners' dents, and by the chain rule its Jacobian.

#import methods/contact_field/format1/dents
#import methods/handles/skin

@records dents: Dent;
@records dent_slopes: mat3x3f;

fn dent(item: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var partner = 0u; partner < PARTNERS; partner++) {
        sum += dents(item * PARTNERS + partner).displacement;
    }
    return sum;
}

fn dent_rows(site: u32, vertex: u32, quad: u32, undented: mat3x4f) -> mat3x4f {
    var rows = mat3x4f();
    for (var partner = 0u; partner < PARTNERS; partner++) {
        let is_reached = dents(site * PARTNERS + partner).is_reached != 0u;

        // Through x̃, which is in the arm and in each column that is a position.
        var by_point = mat3x3f();
        for (var input = 0u; input < select(0u, POINT_INPUTS, is_reached); input++) {
            let column = max(input, 1u) - 1u;
            let share = select(-column_weight(vertex, column) * posed_columns(column).is_position, 1.0, input == 0u);
            by_point += dent_slopes(slope_place(site, partner, input)) * share;
        }
        rows += undented * transpose(by_point);

        // Through the columns that each coordinate moves.
        for (var k = 0u; k < select(0u, 4u, is_reached); k++) {
            let coordinate = handle_coordinates(4u * quad + k);
            for (var column = coordinate.column; column < coordinate.column + moved_columns(coordinate); column++) {
                let slope = dent_slopes(slope_place(site, partner, 1u + column));
                rows += as_row(k, slope * weighted_column_motion(vertex, coordinate, column));
            }
        }
    }
    return rows;
}
