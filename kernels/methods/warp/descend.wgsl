// x_S = A_SS⁻¹ b_S − Eᵀ x_B

#import methods/warp/front

@bind var<storage, read_write> solution: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_of(id.x);
    var sum = mat3x4f();
    for (var j = 0u; j < item.z; j++) {
        sum += times_block(item.x + 9u * j, right[row_of(item.y + j).x].xyz + from_below(item.y + j));
    }
    for (var j = item.z; j < item.w; j++) {
        sum -= times_block(item.x + 9u * j, solution[row_of(item.y + j).x].xyz);
    }
    let first = items(2u * id.x + 1u).x;
    for (var k = 0u; k < 4u && first + k < item.z; k++) {
        solution[row_of(item.y + first + k).x] = vec4f(vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u)) * sum, 0.0);
    }
}
