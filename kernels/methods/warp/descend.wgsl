// x_S = A_SS⁻¹ b_S − Eᵀ x_B

#import methods/warp/front

@bind var<storage, read_write> solution: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_of(id.x);
    var sum = mat3x4f();
    for (var j = 0u; j < item.own_rows; j++) {
        sum += times_block(item.first_block + j, right[front_rows(item.first_row + j).vertex].xyz + from_below(item.first_row + j));
    }
    for (var j = item.own_rows; j < item.all_rows; j++) {
        sum -= times_block(item.first_block + j, solution[front_rows(item.first_row + j).vertex].xyz);
    }
    for (var k = 0u; k < 4u && item.row + k < item.own_rows; k++) {
        solution[front_rows(item.first_row + item.row + k).vertex] = vec4f(vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u)) * sum, 0.0);
    }
}
