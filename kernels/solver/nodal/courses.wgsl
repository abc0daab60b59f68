// Where each vertex is going, as `begin` and `measure` have copied it for the kernels that gather.

#import solver/nodal/records

@bind var courses: Table;

fn course_entry(vertex: u32, which: u32) -> vec3f {
    return textureLoad(courses, at(course_place(vertex, which))).xyz;
}

fn trial_step(vertex: u32, share: f32) -> vec3f {
    return course_entry(vertex, STEP) + share * course_entry(vertex, DIRECTION);
}
