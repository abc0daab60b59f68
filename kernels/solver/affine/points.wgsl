// Elastic forces at a range of cubature points, summed within one workgroup: Σₖ wₖ Bₖᵀ Pₖ.
//
// `$POINTS` gives each point's material and its rows for a group of coordinates; `to_strain`, which turns a sum of
// rows into a displacement gradient; and `from_stress`, which is the transpose of that.

#import $POINTS
#import $POSED_STRAINS
#import lib/loops
#import solver/affine/vectors

// The weighted stress at each point, after `from_stress`. `stiffness` keeps its products here too.
@bind var<storage, read_write> scratch: array<mat3x3f>;

// The first point and the end.
var<private> point_range: vec2u;

var<private> published_copy: array<mat2x4f, select(1u, QUADS, IS_COPIED)>;

fn copy_published() {
    for (var quad = 0u; IS_COPIED && quad < QUADS; quad = rolled(quad + 1u)) {
        published_copy[quad] = mat2x4f(published[0][quad], published[1][quad]);
    }
}

// The displacement gradient at a point, for the copy of each published vector.
fn strains_at(point: u32) -> array<mat3x3f, 2> {
    var first = mat3x3f();
    var second = mat3x3f();
    for (var quad = 0u; quad < QUADS; quad = rolled(quad + 1u)) {
        let rows = point_rows(point, quad);
        var q: mat2x4f;
        if !IS_COPIED {
            q = mat2x4f(published[0][quad], published[1][quad]);
        } else {
            q = published_copy[quad];
        }
        first += combine(rows, q[0]);
        if DAMPED {
            second += combine(rows, q[1]);
        }
    }
    return array(to_strain(point, first), to_strain(point, second));
}

// Where a point's part of `scratch` begins.
fn scratch_of(point: u32) -> u32 {
    return point * SCRATCH_STRIDE;
}

// Stores the stresses after `step`, and returns the least volume among this lane's points. It leaves that position
// published.
fn store_stresses(step: vec4f) -> f32 {
    publish(coordinates.position + step, coordinates.position + coordinates.still);
    copy_published();
    var least_volume = 1.0;
    for (var point = point_range.x + lane; point < point_range.y; point += LANES) {
        let strains = strains_at(point);
        let material = point_material(point);
        let strain = felt_strain(point, strains[0]);
        var stress = elastic_stress(material, strain);
        if DAMPED {
            stress += viscous_stress(material, strain, felt_strain(point, strains[1]), inputs.viscosity);
        }
        scratch[scratch_of(point)] = from_stress(point, stress * material.weight);
        least_volume = min(least_volume, volume_left(material, strain));
    }
    return least_volume;
}

// This lane's part of the stored stresses' force, for `sum_slices`. Sums past the last group are not used.
fn pull_stresses() -> mat4x4f {
    let quad = first_quad_of_lane();
    var sums = mat4x4f();
    for (var point = point_range.x + slice_of_lane(); point < point_range.y; point += SLICES) {
        let stress = scratch[scratch_of(point)];
        sums[0] += contract(point_rows(point, quad), stress);
        if BLOCK > 1u {
            sums[1] += contract(point_rows(point, quad + 1u), stress);
            sums[2] += contract(point_rows(point, quad + 2u), stress);
            sums[3] += contract(point_rows(point, quad + 3u), stress);
        }
    }
    return sums;
}

// The projected tangent of a point that stands for `count` of them, at the position of the last stresses.
fn point_tangent(point: u32, count: u32) -> Tangent {
    let material = point_material(point);
    let strain = felt_strain(point, strains_at(point)[0]);
    return projected(tangent(material, strain, inputs.viscosity), material.weight * f32(count));
}

// C B: the stress that each coordinate of a group causes, after `from_stress`.
fn tangent_stresses(point: u32, quad: u32, t: Tangent) -> array<mat3x3f, 4> {
    let rows = separated(point_rows(point, quad));
    return array(
        from_stress(point, apply_tangent(t, to_strain(point, rows[0]))),
        from_stress(point, apply_tangent(t, to_strain(point, rows[1]))),
        from_stress(point, apply_tangent(t, to_strain(point, rows[2]))),
        from_stress(point, apply_tangent(t, to_strain(point, rows[3]))),
    );
}
