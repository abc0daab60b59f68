// Moves the domains of a floating body so that its centre of mass is the frame's. One workgroup.

#import lib/workgroup
#import methods/warp/vertex

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage> state: WarpState;
@bind var<storage, read_write> domains: array<Domain>;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    var moment = vec3f(0.0);
    for (var v = lane; v < counts.vertices; v += LANES) {
        let vertex = vertices(v);
        let d = vertex.domain;
        let own = select(nodes[v].local[0], solution[v].xyz, JOINED);
        moment += vertex.mass * carried(domains[d].shift - state.shift, domains[d].rotation, vertex.arm - domains[d].origin, own);
    }
    let drift = sum_lanes(vec4f(moment, 0.0)).xyz / inputs.mass;
    storageBarrier();
    for (var d = lane; d < arrayLength(&domains); d += LANES) {
        domains[d].shift -= drift;
    }
}
