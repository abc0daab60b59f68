// b_B −= E b_S

#import methods/warp/front

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_of(id.x);
    var sum = mat3x4f();
    for (var j = 0u; j < item.z; j++) {
        sum += times_block(item.x + 9u * j, right[row_of(item.y + j).x].xyz + from_below(item.y + j));
    }
    let first = items(2u * id.x + 1u).x;
    for (var k = 0u; k < 4u && first + k < item.w; k++) {
        let row = item.y + first + k;
        slots[row_of(row).y] = vec4f(from_below(row) - vec4f(vec4u(k) == vec4u(0u, 1u, 2u, 3u)) * sum, 0.0);
    }
}
