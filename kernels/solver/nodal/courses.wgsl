// Where each vertex is going, as `begin` and `measure` have copied it for the kernels that gather.

#import solver/nodal/records

// The displacement before the step.
@records starts: vec3f;
@records courses: Course;

fn trial_step(vertex: u32, share: f32) -> vec3f {
    let course = courses(vertex);
    return course.step + share * course.direction;
}
