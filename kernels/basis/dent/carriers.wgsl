// The base that a dent lies on, and the deformation gradient that carries it at each vertex; see `Carriers`.

#import lib/algebra

struct Carrier {
    // A cell of the vertex, and the gradient of each corner's shape function but the first.
    vertices: vec4u,
    gradients: mat3x3f,
    // From the body's centre.
    rest: vec3f,
    is_touchable: u32,
}

@records carriers: Carrier;
@bind var<storage> undented: array<vec4f>;

// F
fn carrier_gradient(carrier: Carrier) -> mat3x3f {
    let first = undented[carrier.vertices.x].xyz;
    let edges = mat3x3f(undented[carrier.vertices.y].xyz - first, undented[carrier.vertices.z].xyz - first, undented[carrier.vertices.w].xyz - first);
    return IDENTITY + edges * transpose(carrier.gradients);
}

// The base's displacement at a spot.
fn undented_spot(vertices: vec3u, weights: vec3f) -> vec3f {
    return mat3x3f(undented[vertices.x].xyz, undented[vertices.y].xyz, undented[vertices.z].xyz) * weights;
}
