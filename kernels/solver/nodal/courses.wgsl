// Where each vertex is going, as `begin` and `measure` have copied it for the kernels that gather.

#import solver/nodal/records

@table courses;

fn course_entry(vertex: u32, which: u32) -> vec3f {
    return courses(course_place(vertex, which)).xyz;
}

fn trial_step(vertex: u32, share: f32) -> vec3f {
    return course_entry(vertex, STEP) + share * course_entry(vertex, DIRECTION);
}
