// Where the vertices of surfaces are. The step is kept apart from the start, so that small distances keep their digits.

#import solver/joint/meetings

@bind var<storage> state: NodalState;
@bind var<storage> nodes: array<Node>;
@bind var<storage> displacements: array<vec4f>;

// Its position at the start of the step, the step so far, and the direction.
fn course_of(vertex: u32) -> mat3x3f {
    return mat3x3f(rest_of(vertex).xyz + displacements[vertex].xyz, nodes[vertex].step, nodes[vertex].direction);
}

fn has_new_direction() -> bool {
    return state.search.phase == AIM || state.search.phase == SOLVE;
}

fn begins_step() -> bool {
    return state.search.phase == AIM;
}
