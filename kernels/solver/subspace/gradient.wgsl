// The gradient in a subspace at a trial: g = M (mass_weight δ − load) + Σₖ wₖ Bₖᵀ Pₖ + Σ Uᵀ(touch gradients).

#import physics/laws
#import solver/subspace/map
#import solver/listing

// The weighted stress at each point. `hessian` keeps its products here too.
@bind var<storage, read_write> scratch: array<mat3x3f>;

// Lanes that share the sums for one block of coordinates.
const SLICES = LANES / BLOCKS;

// The gradient differs between lanes, and so stands apart from what steers them all.
var<private> trial_gradient: vec4f;

struct Trial {
    slope: f32,
    volume: f32,
    touch_stiffness: f32,
}

fn material_of(point: u32) -> Material {
    return unpack_material(shape_gradients(point * POINT_STRIDE));
}

// Stores the stresses at the published position, and returns the least volume.
fn store_stresses() -> f32 {
    var volume = 1.0;
    copy_published();
    for (var point = lane; point < points; point += LANES) {
        let strains = strains_at(point);
        let g = strains[0];
        let m = material_of(point);
        var p = elastic_stress(m, g);
        if DAMPED {
            p += viscous_stress(m, g, strains[1], inputs.viscosity);
        }
        scratch[point] = p * m.weight;
        volume = min(volume, volume_left(m, g));
    }
    return volume;
}

fn trial_displacement(vertex: u32) -> vec3f {
    return vertex_displacement(vertex, 0u);
}

// Σₖ Bₖᵀ Pₖ + Σ Uᵀ(touch gradients), for this lane's group of coordinates.
fn pull_forces(touch_count: u32) -> vec4f {
    let first = BLOCK * (lane % BLOCKS);
    let slice = select(lane / BLOCKS, 0x7fffffffu, lane >= SLICES * BLOCKS);
    // Sums past the last group are not used.
    var sums = mat4x4f();
    for (var point = slice; point < points; point += SLICES) {
        let p = scratch[point];
        sums[0] += contract(shape_of(point, first), p);
        if BLOCK > 1u {
            sums += mat4x4f(vec4f(0.0), contract(shape_of(point, first + 1u), p), contract(shape_of(point, first + 2u), p), contract(shape_of(point, first + 3u), p));
        }
    }
    for (var i = slice; i < touch_count; i += SLICES) {
        let vertex = touches[i].vertex;
        let force = touches[i].gradient;
        sums[0] += basis_rows(vertex, first) * force;
        if BLOCK > 1u {
            sums += mat4x4f(vec4f(0.0), basis_rows(vertex, first + 1u) * force, basis_rows(vertex, first + 2u) * force, basis_rows(vertex, first + 3u) * force);
        }
    }
    var sum = vec4f(0.0);
    for (var k = 0u; k < min(BLOCK, QUADS); k++) {
        lane_values[lane] = sums[k];
        workgroupBarrier();
        for (var i = lane / BLOCK; i < select(0u, SLICES * BLOCKS, lane < QUADS && lane % BLOCK == k); i += BLOCKS) {
            sum += lane_values[i];
        }
        workgroupBarrier();
    }
    return sum;
}

fn evaluate(s: ptr<function, Search>) -> Trial {
    let step = own.step + s.share * own.direction;
    publish(own.position + step, own.position + select(own.history * inputs.still, own.history[0], MOVING));
    let volume = store_stresses();
    var touch_stiffness = 0.0;
    if CONTACT || counts.pulls > 0u {
        touch_stiffness = store_touches(s);
    } else {
        s.touches = 0u;
    }
    storageBarrier();

    let gradient = inputs.mass_weight * step - own.load + pull_forces(s.touches);
    trial_gradient = select(vec4f(0.0), gradient, lane < FREE_QUADS);
    let found = reduce(vec4f(dot(trial_gradient, own.direction), volume, 0.0, 0.0), vec4(false, true, false, false));
    return Trial(found.x, found.y, touch_stiffness);
}
