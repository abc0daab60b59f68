// Takes into each free collider's state how far the joint solve has pushed it from where it would coast. A workgroup
// takes each.

#import lib/workgroup
#import solver/joint/free/motion
#import solver/nodal/node

@bind var<storage, read_write> free_states: array<FreeState>;
@bind var<storage> nodes: array<Node>;
@records starts: vec3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let facts = free_facts(group.x);
    let ahead = coasted(facts, free_states[group.x]);
    let change = turn_change(ahead.rotation);

    // Sum the pushes, and their moments, by mass.
    var pushes = vec3f(0.0);
    var moments = vec3f(0.0);
    for (var v = facts.vertices.x + lane; v < facts.vertices.y; v += LANES) {
        let vertex = free_vertices(v - FIRST_FREE);
        let way = (ahead.shift - starts(v)) + change * vertex.xyz;
        let push = vertex.w * (nodes[v].history[1] - way);
        pushes += push;
        moments += cross(vertex.xyz + change * vertex.xyz, push);
    }
    let shift = sum_lanes(pushes.xyzz).xyz / facts.mass;
    let moment = sum_lanes(moments.xyzz).xyz;
    storageBarrier();

    if lane == 0u {
        // a + φ × a lies at the angle whose tangent is |φ|, and this is the quaternion of that.
        let turn = spin_of(facts, ahead.rotation, moment);
        let turned = vec4f(turn, 1.0 + sqrt(1.0 + dot(turn, turn)));
        let linear = advanced(ahead.linear, ahead.linear * inputs.coasting + shift);
        let angular = advanced(ahead.angular, ahead.angular * inputs.coasting + moment);
        free_states[group.x] = FreeState(normalize(compose(turned, ahead.rotation)), ahead.shift + shift, linear, angular);
    }
}
