// Measures a new direction in each aggregate, for `aim`, and copies it to `courses`.

#import solver/nodal/members

@bind var<storage> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;
@records(write) courses: Course;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    var squares = vec4f(0.0);
    var slope = 0.0;
    var reach = 0.0;
    for (var place = lane; place < MEMBERS; place += LANES) {
        let m = member(group.x, place);
        let step = nodes[m.vertex].step;
        let direction = nodes[m.vertex].direction * f32(m.mass > 0.0);
        let position = displacements[m.vertex].xyz;
        var moves = dot(direction, direction) * vec2f(f32(m.pin == FREE), f32(m.pin != FREE));
        if JUMPING && m.pin == FREE {
            let jump = nodes[m.vertex].goal;
            moves.y = dot(jump, jump);
        }
        squares += m.mass * vec4f(moves, dot(step, step), dot(position, position));
        slope += dot(nodes[m.vertex].gradient, direction);
        reach = max(reach, max(length(step), length(step + direction)));
        if m.mass > 0.0 {
            set_courses(m.vertex, Course(step, direction));
        }
    }
    let sums = mat2x4f(sum_lanes(squares / inputs.mass), reduce(vec4f(slope, -reach, 0.0, 0.0), vec4(false, true, false, false)));
    if lane == 0u {
        aggregates[group.x].sums = sums;
    }
}
