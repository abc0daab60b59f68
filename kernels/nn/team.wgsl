// A team for `nn/point` with a lane for each four units, whose activations are a tile of workgroup memory. On hardware,
// private arrays of that size would spill to slow memory.

const TEAM = POINT_WIDTH;
const TEAMS = LANES / TEAM;

var<workgroup> hidden_tiles: array<array<vec4f, POINT_WIDTH * POINT_DEPTH>, TEAMS>;
var<workgroup> signal_tiles: array<array<mat3x4f, 2u * POINT_WIDTH>, TEAMS>;
var<workgroup> wanting_teams: array<u32, TEAMS>;
var<private> team_lane: u32;

fn join_team(lane: u32) {
    team_lane = lane;
}

fn team_rank() -> u32 {
    return team_lane % TEAM;
}

fn team_barrier() {
    workgroupBarrier();
}

// Whether this team must go through the network: all do if one does, since they share their barriers.
fn any_team(is_wanted: bool) -> bool {
    if team_rank() == 0u {
        wanting_teams[team_lane / TEAM] = u32(is_wanted);
    }
    let wanting = workgroupUniformLoad(&wanting_teams);
    var count = 0u;
    for (var team = 0u; team < TEAMS; team++) {
        count += wanting[team];
    }
    return count > 0u;
}

fn hidden(i: u32) -> vec4f {
    return hidden_tiles[team_lane / TEAM][i];
}

fn set_hidden(i: u32, value: vec4f) {
    hidden_tiles[team_lane / TEAM][i] = value;
}

fn signal(i: u32) -> mat3x4f {
    return signal_tiles[team_lane / TEAM][i];
}

fn set_signal(i: u32, value: mat3x4f) {
    signal_tiles[team_lane / TEAM][i] = value;
}
