// Takes the reduced body's last step into the tracks, and gives the shadow the state that its step starts from.

#import lib/items
#import solver/estimate/tracks
#import solver/nodal/node
#import solver/nodal/standing

@bind var<storage> watched: array<vec4f>;
@bind var<storage> watched_state: array<f32>;
// The gradient of contact with other surfaces, by the vertices of all bodies that meet.
@bind var<storage> pressures: array<vec3f>;
// The shadow's own.
@bind var<storage, read_write> state: NodalState;
@bind var<storage, read_write> displacements: array<vec4f>;
@bind var<storage, read_write> nodes: array<Node>;

fn follow(v: u32) {
    var track = tracks[v];
    if following.is_new_member != 0u {
        track.error = vec3f(0.0);
        track.error_rate = vec3f(0.0);
    }
    let displacement = watched[following.first_watched + v].xyz;
    let step = displacement - track.displacement;
    let velocity = following.rate * (step - track.history * following.still);
    let acceleration = following.inertia * (step - track.history * following.coasting);
    tracks[v].displacement = displacement;
    tracks[v].history = mat4x3f(velocity, step, velocity - track.history[0], acceleration);

    // See `shadow_scheme`.
    var unpushed = acceleration;
    var hold = 0.0;
    if JOINED && arms(v).w > 0.0 {
        unpushed += pressures[FIRST_JOINED + v] / (BODY_MASS * arms(v).w);
        hold = select(0.0, HOLD_STIFFNESS, any(pressures[FIRST_JOINED + v] != vec3f(0.0)));
    }
    let guess = step + select(track.error, vec3f(0.0), hold > 0.0);
    let still = guess - select(vec3f(0.0), velocity / following.rate, following.rate > 0.0);
    let coasting = guess + following.interval * (track.error_rate - following.interval * unpushed);
    nodes[v].history = mat4x3f(still, coasting, vec3f(hold), guess);
    displacements[v] = vec4f(track.displacement, 0.0);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    if group.x == 0u && index == 0u {
        state.search.non_finite = 0u;
        if TAKES_BARRIER {
            let words = following.stiffness_words;
            state.given_stiffness = vec2f(watched_state[words.x], watched_state[words.y]);
        }
    }
    let run = item_run(group, index, VERTICES);
    for (var v = run.x; v < run.y; v += LANES) {
        follow(v);
    }
}
