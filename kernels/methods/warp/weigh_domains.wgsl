// Sums the loads of a domain's members. One workgroup per domain.

#import lib/workgroup
#import methods/warp/forces

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage, read_write> domains: array<Domain>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let members = domains[group.x].members;
    var sums = mat4x3f();
    for (var i = members.x + lane; i < members.y; i += LANES) {
        let v = domain_vertices(i).vertex;
        let vertex = vertices(v);
        let warped = nodes[v].warped;
        let real = applied_force(v, vertex, warped) + nodes[v].force;
        let linear = real * turn_matrix(nodes[v].turn);
        sums += mat4x3f(real, cross(vertex.arm + warped, real), linear, cross(vertex.arm, linear));
    }
    let all = sum_columns(sums);
    if lane == 0u {
        domains[group.x].real = mat2x3f(all[0], all[1]);
        domains[group.x].linear = mat2x3f(all[2], all[3]);
    }
}
