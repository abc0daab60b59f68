// Lists the `TIES` as the first of a step's lasting pairs. It comes after `leaves` has emptied the lists. One invocation
// per tie.

#import solver/joint/motion

// A spring from a body's vertex to its twin on a free collider. Neither is in any other pair.
struct TiedPair {
    vertices: vec2u,
    stiffness: f32,
}

@records tied_pairs: TiedPair;

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let pair = id.x;
    if !begins_step() || pair >= TIES {
        return;
    }
    let tie = tied_pairs(pair);
    meetings.pairs[pair].vertices = tie.vertices.xxyy;
    meetings.pairs[pair].weights = vec4f(1.0, 0.0, 0.0, -1.0);
    meetings.pairs[pair].limit = tie.stiffness;
    meetings.pairs[pair].next = array(0u, 0u, 0u, 0u);
    atomicStore(&meetings.heads[tie.vertices.x][1], 4u * pair + 1u);
    atomicStore(&meetings.heads[tie.vertices.y][1], 4u * pair + 4u);
    if pair == 0u {
        atomicStore(&encounter.rubbing, TIES);
    }
}
