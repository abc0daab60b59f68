// Reads `ROUNDS` entries for each invocation, from a buffer or from a table.

@bind var<storage> stream: array<vec4f>;
@table stream_table;
@bind var<storage, read_write> results: array<vec4f>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    var sum = vec4f(0.0);
    for (var round = 0u; round < ROUNDS; round++) {
        let i = (group.x * ROUNDS + round) * LANES + lane;
        if FROM_TABLE {
            sum += stream_table(i);
        } else {
            sum += stream[i];
        }
    }
    if any(sum < vec4f(0.0)) {
        results[lane % 64u] = sum;
    }
}
