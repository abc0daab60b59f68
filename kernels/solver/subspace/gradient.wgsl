// The gradient in a subspace at a trial: g = M (mass_weight δ − load) + Σₖ wₖ Bₖᵀ Pₖ + Σ Uᵀ(touch gradients).

#import physics/laws
#import solver/subspace/map
#import solver/listing

// The weighted stress at each point. `hessian` keeps its products here too.
@bind var<storage, read_write> scratch: array<mat3x4f>;

// Lanes that share the sums for one group of coordinates.
const SLICES = LANES / QUADS;

// The gradient differs between lanes, and so stands apart from what steers them all.
var<private> trial_gradient: vec4f;

struct Trial {
    slope: f32,
    volume: f32,
    touch_stiffness: f32,
}

fn material_of(point: u32) -> Material {
    return unpack_material(textureLoad(shape_gradients, at(point * POINT_STRIDE)));
}

// Stores the stresses at the published position, and returns the least volume.
fn store_stresses() -> f32 {
    var volume = 1.0;
    for (var point = lane; point < points; point += LANES) {
        var g = mat3x3f();
        var unmoved = mat3x3f();
        for (var quad = 0u; quad < QUADS; quad++) {
            let b = shape_of(point, quad);
            g += combine(b, published[0][quad]);
            if DAMPED {
                unmoved += combine(b, published[1][quad]);
            }
        }
        let m = material_of(point);
        var p = elastic_stress(m, g);
        if DAMPED {
            p += viscous_stress(m, g, unmoved, inputs.viscosity);
        }
        p *= m.weight;
        scratch[point] = mat3x4f(vec4f(p[0], 0.0), vec4f(p[1], 0.0), vec4f(p[2], 0.0));
        volume = min(volume, volume_left(m, g));
    }
    return volume;
}

fn trial_displacement(vertex: u32) -> vec3f {
    return vertex_displacement(vertex, 0u);
}

fn evaluate(s: ptr<function, Search>) -> Trial {
    let step = own.step + s.share * own.direction;
    publish(own.position + step, own.position + select(own.history * inputs.still, own.history[0], MOVING));
    let volume = store_stresses();
    var touch_stiffness = 0.0;
    if CONTACT || inputs.pulls > 0u {
        touch_stiffness = store_touches(s);
    } else {
        s.touches = 0u;
    }
    storageBarrier();

    let quad = lane % QUADS;
    let slice = select(lane / QUADS, 0x7fffffffu, lane >= SLICES * QUADS);
    var sum = vec4f(0.0);
    for (var point = slice; point < points; point += SLICES) {
        let p = scratch[point];
        sum += contract(shape_of(point, quad), mat3x3f(p[0].xyz, p[1].xyz, p[2].xyz));
    }
    for (var i = slice; i < s.touches; i += SLICES) {
        sum += basis_rows(touches[i].vertex, quad) * touches[i].gradient;
    }
    lane_values[lane] = sum;
    workgroupBarrier();
    var gradient = inputs.mass_weight * step - own.load;
    for (var i = quad; i < SLICES * QUADS; i += QUADS) {
        gradient += lane_values[i];
    }
    workgroupBarrier();
    trial_gradient = select(vec4f(0.0), gradient, lane < FREE_QUADS);
    let found = reduce(vec4f(dot(trial_gradient, own.direction), volume, 0.0, 0.0), vec4(false, true, false, false));
    return Trial(found.x, found.y, touch_stiffness);
}
