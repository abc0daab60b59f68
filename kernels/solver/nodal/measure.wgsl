// Takes the last trial into the step and the solve's result as the direction. Measures that in each aggregate, for
// `aim`, and copies both to `courses`.

#import solver/nodal/members
#import solver/nodal/turns

@bind var<storage> state: NodalState;
@bind var<storage, read_write> nodes: array<Node>;
@records starts: vec3f;
@records krylov: Krylov;
@records vertex_forces: VertexForces;
@records(write) courses: Course;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let count = select(0u, MEMBERS, has_new_direction());
    let is_guess = state.search.phase == AIM;
    let share = state.search.share;
    var squares = vec4f(0.0);
    var slope = 0.0;
    var reach = 0.0;
    for (var place = lane; place < count; place += LANES) {
        let m = member(group.x, place);
        let v = m.vertex;
        if m.mass > 0.0 {
            let last_direction = nodes[v].direction;
            let step = select(nodes[v].step + share * last_direction, vec3f(0.0), is_guess);
            let direction = select(krylov(v).solution, last_direction, is_guess);
            nodes[v].step = step;
            nodes[v].direction = direction;
            set_courses(v, Course(step, direction));

            var moves = dot(direction, direction) * vec2f(f32(m.pin == FREE), f32(m.pin != FREE));
            if JUMPING && m.pin == FREE {
                let jump = nodes[v].goal;
                moves.y = dot(jump, jump);
            }
            squares += m.mass * vec4f(moves, dot(step, step), dot(starts(v), starts(v)));
            slope += select(dot(vertex_forces(v).gradient, direction), 0.0, is_guess);
            reach = max(reach, max(length(step), length(step + direction)));
        }
    }
    let sums = mat2x4f(sum_lanes(squares / inputs.mass), reduce(vec4f(slope, -reach, 0.0, 0.0), vec4(false, true, false, false)));
    if lane == 0u && count > 0u {
        aggregates[group.x].sums = sums;
    }
}
