// The pairs that act, as `blocks` has written them; see `links`.

#import lib/algebra
#import solver/joint/links

@table springs;

struct Spring {
    // The next link, and the weight of this one's vertex.
    next: u32,
    weight: f32,
    vertices: vec4u,
    weights: vec4f,
    hessian: mat3x3f,
}

fn spring_entry(i: u32) -> vec4f {
    return springs(i);
}

fn spring_of(link: u32) -> Spring {
    let i = spring_place(link);
    let own = spring_entry(i + corner_of(link));
    let hessian = symmetric(spring_entry(i + 6u).xyz, spring_entry(i + 7u).xyz);
    return Spring(u32(own.x), own.y, vec4u(spring_entry(i + 4u)), spring_entry(i + 5u), hessian);
}
