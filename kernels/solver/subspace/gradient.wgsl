// The gradient in a subspace at a trial: g = M (mass_weight δ − load) + Σₖ wₖ Bₖᵀ Pₖ + Σ Uᵀ(touch gradients).

#import physics/laws
#import solver/subspace/map
#import solver/touches

// The weighted stress at each point. `hessian` keeps its products here too.
@bind var<storage, read_write> scratch: array<mat3x4f>;

// Lanes that share the sums for one group of coordinates.
const SLICES = LANES / QUADS;

struct Trial {
    gradient: vec4f,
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
    for (var point = lane; point < inputs.points; point += LANES) {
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

// Each lane lists those of its touches that act in its own column of `touches`, and pads it to the longest.
// Returns the sum of their stiffness.
fn store_touches(s: ptr<function, Search>) -> f32 {
    var slot = lane;
    var stiffness = 0.0;
    var least_gap = 1.0;
    for (var i = lane; i < inputs.pulls; i += LANES) {
        let pull = pulls[i];
        touches[slot] = touch_of_pull(pull, vertex_displacement(pull.vertex, 0u));
        stiffness += pull.stiffness * f32(1u + pull.vertex % 7u);
        slot += LANES;
    }
    for (var i = lane; CONTACT && i < s.pairs; i += LANES) {
        let touch = touch_of_pair(pairs[i], *s);
        if total(touch.diagonal) > 0.0 {
            touches[slot] = touch;
            slot += LANES;
        }
        stiffness += total(touch.diagonal);
        least_gap = min(least_gap, touch.gap_share);
    }
    let found = reduce(vec4f(stiffness, least_gap, -f32(slot / LANES), 0.0), vec4(false, true, true, true));
    s.least_gap = found.y;
    s.touches = u32(-found.z) * LANES;
    for (; slot < s.touches; slot += LANES) {
        touches[slot] = Touch();
    }
    return found.x;
}

fn evaluate(s: ptr<function, Search>) -> Trial {
    let step = own.step + s.share * own.direction;
    publish(own.position + step, own.position + own.history * inputs.still);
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
    for (var point = slice; point < inputs.points; point += SLICES) {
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
    gradient = select(vec4f(0.0), gradient, lane < FREE_QUADS);
    let found = reduce(vec4f(dot(gradient, own.direction), volume, 0.0, 0.0), vec4(false, true, false, false));
    return Trial(gradient, found.x, found.y, touch_stiffness);
}
