// Sums the loads of a domain's members. One workgroup per domain.

#import lib/workgroup
#import methods/warp/forces

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage, read_write> domains: array<Domain>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let members = domains[group.x].members;
    let of_interface = domains[group.x].rotation;
    var sums = mat4x3f();
    var squared_turns = 0.0;
    for (var i = members.x + lane; i < members.y; i += LANES) {
        let v = domain_vertices(i).vertex;
        let vertex = vertices(v);
        let warped = nodes[v].warped;
        let real = applied_force(v, vertex, warped) + nodes[v].force;
        let turn = nodes[v].turn;
        let linear = real * turn_matrix(turn);
        sums += mat4x3f(real, cross(vertex.arm + warped, real), linear, cross(vertex.arm, linear));

        // That is 4 sin²(θ/2), for the angle θ between two rotations.
        let cosine = dot(turn, of_interface);
        squared_turns += 4.0 * (1.0 - cosine * cosine) * f32(vertex.is_free);
    }
    let squared_turn = sum_lanes(vec4f(squared_turns)).x / f32(members.y - members.x);
    let all = sum_columns(sums);
    if lane == 0u {
        domains[group.x].real = mat2x3f(all[0], all[1]);
        domains[group.x].linear = mat2x3f(all[2], all[3]);
        domains[group.x].squared_turn = squared_turn;
    }
}
