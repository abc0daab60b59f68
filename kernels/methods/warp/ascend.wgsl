// b_B −= E b_S

#import methods/warp/front

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_of(id.x);
    var sum = mat3x4f();
    for (var j = 0u; j < item.own_rows; j++) {
        sum += times_block(item.first_block + j, right[front_rows(item.first_row + j).vertex].xyz + from_below(item.first_row + j));
    }
    for (var k = 0u; k < 4u && item.row + k < item.all_rows; k++) {
        let row = item.first_row + item.row + k;
        slots[front_rows(row).slot] = vec4f(from_below(row) - vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u)) * sum, 0.0);
    }
}
