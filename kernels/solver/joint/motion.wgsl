// Where the vertices of surfaces are. The step is kept apart from the start, so that small distances keep their digits.

#import solver/joint/meetings
#import solver/nodal/courses
#import solver/nodal/turns

@bind var<storage> state: NodalState;

// Boxes grow by this share of their coordinates, which outweighs their rounding.
const BOX_ROUNDING = 3e-7;

// Its position at the start of the step, the step so far, and the direction.
fn course_of(vertex: u32) -> mat3x3f {
    let course = courses(vertex);
    return mat3x3f(surface_vertices(vertex).rest + starts(vertex), course.step, course.direction);
}

fn begins_step() -> bool {
    return state.search.phase == AIM;
}
