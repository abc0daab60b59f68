//! Single WGSL functions on many inputs.

use fastrand::Rng;
use glam::{DMat3, DVec3};

use crate::gpu::harness::{gpu, map};
use crate::gpu::{Buffers, Constants};
use crate::physics::contact::{ContactModel, friction, normal_energy};
use crate::physics::tests::{LAWS, random_gradient, random_matrix, random_turn, random_vector, shapes, size};
use crate::physics::{Elastic, Primitive, damping, laws};
use crate::solver::gpu::records::Material;
use crate::solver::gpu::surroundings::shape_record;
use crate::solver::gpu::{entry, vector};

fn columns(a: DMat3) -> [[f32; 4]; 3] {
    [0, 1, 2].map(|k| entry(a.col(k), 0.0))
}

fn matrix(entries: &[[f32; 4]]) -> DMat3 {
    DMat3::from_cols(vector(&entries[0]), vector(&entries[1]), vector(&entries[2]))
}

const MATRICES: &str = "let a = mat3x3f(x[0].xyz, x[1].xyz, x[2].xyz);";

#[test]
fn laws_match_the_reference_from_steel_to_inversion() {
    let body = format!(
        "{MATRICES} let d = mat3x3f(x[3].xyz, x[4].xyz, x[5].xyz);
        let m = Material(x[6].x, x[6].y, u32(x[6].z), 1.0);
        let stress = elastic_stress(m, a) + viscous_stress(m, a, a * 0.5, 0.1);
        let t = projected(tangent(m, a, 0.1), 1.0);
        let change = apply_tangent(t, d);
        let block = coupling_block(t, d[0] * t.v, d[1] * t.v);
        for (var k = 0; k < 3; k++) {{ y[k] = stress[k].xyzz; y[3 + k] = change[k].xyzz; y[6 + k] = block[k].xyzz; }}"
    );
    let mut random = Rng::with_seed(1);
    for dimension in [2, 3] {
        let mut cases = Vec::new();
        for (i, law) in (0..300).map(|i| (i, LAWS[i % 5])) {
            let g = if i < 50 {
                1e-6 * random_matrix(&mut random, dimension)
            } else {
                random_gradient(&mut random, law, dimension)
            };
            let material = Elastic::new(law, if i < 50 { 2e11 } else { 1e4 }, [0.3, 0.49][i % 2]);
            cases.push((material, matrix(&columns(g)), random_matrix(&mut random, dimension)));
        }
        let pack = |(material, g, d): &(Elastic, DMat3, DMat3)| {
            let Material { mu, lambda, law, .. } = Material::new(material, 1.0);
            [&columns(*g)[..], &columns(*d), &[[mu, lambda, law as f32, 0.0]]].concat()
        };
        let inputs: Vec<[[f32; 4]; 7]> = cases.iter().map(|case| pack(case).try_into().unwrap()).collect();
        let constants = Constants::default().count("DIMENSION", dimension).count("LAWS", 31);
        for ((material, g, d), y) in
            cases.into_iter().zip(map::<7, 9>(Buffers::new(gpu(), 1), &constants, ["physics/laws", &body], &inputs))
        {
            let stress = laws::energy_and_stress(&material, g, dimension).1
                + damping::energy_and_stress(&material, g, 0.5 * g, 0.1).1;
            let (mut tangent, sigma) = laws::tangent(&material, g, dimension);
            damping::add_tangent(&mut tangent, &material, sigma, 0.1);
            let (tangent, modulus) = (tangent.projected(), material.mu + material.lambda);
            assert!(size(matrix(&y[..3]) - stress) < 2e-5 * (size(stress) + modulus * size(g)), "{material:?} at {g}");
            assert!(size(matrix(&y[3..]) - tangent.apply(d)) < 2e-4 * modulus, "{material:?} at {g}");
            assert!(size(matrix(&y[6..]) - tangent.block(d.x_axis, d.y_axis)) < 2e-4 * modulus, "{material:?} at {g}");
        }
    }
}

#[test]
fn the_svd_survives_collapsed_and_inverted_cells() {
    let mut random = Rng::with_seed(2);
    let sigmas = [[1.0, 1.0, 1.0], [2.0, 2.0, 0.0], [3.0, 0.0, 0.0], [0.0; 3], [1.0, 1.0, -1.0], [100.0, 1.0, 0.5]];
    let mut turned = |sigma: [f64; 3]| {
        random_turn(&mut random, 3) * DMat3::from_diagonal(sigma.into()) * random_turn(&mut random, 3)
    };
    let cases: Vec<DMat3> = sigmas
        .into_iter()
        .flat_map(|sigma| [DMat3::from_diagonal(sigma.into()), turned(sigma), turned(sigma)])
        .collect();
    let inputs: Vec<_> = cases.iter().map(|&f| columns(f - DMat3::IDENTITY)).collect();
    let body = format!(
        "{MATRICES} let d = svd(a); y[6] = d.sigma.xyzz; for (var k = 0; k < 3; k++) {{ y[k] = d.u[k].xyzz; y[3 + k] = d.v[k].xyzz; }}"
    );
    let constants = Constants::default().count("DIMENSION", 3);
    for (f, y) in
        cases.into_iter().zip(map::<3, 7>(Buffers::new(gpu(), 1), &constants, ["physics/svd", &body], &inputs))
    {
        let (u, v) = (matrix(&y[..3]), matrix(&y[3..]));
        assert!(size(u * DMat3::from_diagonal(vector(&y[6])) * v.transpose() - f) < 1e-4 * size(f).max(1.0), "{f}");
        assert!(
            [u, v].iter().all(|r| size(r.transpose() * r - DMat3::IDENTITY) < 1e-2 && r.determinant() > 0.0),
            "{f}"
        );
    }
}

#[test]
fn contact_forces_match_the_reference_across_scales() {
    let body = "y[0] = normal_derivatives(x[0].x, x[0].y, x[0].z).xyxy;
        let f = friction(x[1].xyz, x[2].xyz, x[0].y * x[0].z, x[0].y, false);
        y[1] = f.gradient.xyzz; y[2] = (f.hessian * x[3].xyz).xyzz;";
    let mut random = Rng::with_seed(3);
    let mut inputs = Vec::new();
    for (gap, stiffness) in [(1e-6, 1e9), (1e-3, 1e4), (0.5, 1e-2)].into_iter().flat_map(|scale| [scale; 40]) {
        let [motion, normal, along] = [(); 3].map(|()| random_vector(&mut random));
        let distance = gap * (3.0 * random.f64() - 1.7);
        let vectors = [DVec3::new(distance, gap, stiffness), motion * 2.0 * gap, normal.normalize(), along];
        inputs.push(vectors.map(|v| entry(v, 0.0)));
    }
    for model in [ContactModel::Barrier, ContactModel::Penalty] {
        let constants = Constants::default().flag("BARRIER", model == ContactModel::Barrier);
        for (x, y) in
            inputs.iter().zip(map::<4, 3>(Buffers::new(gpu(), 1), &constants, ["physics/contact", body], &inputs))
        {
            let [distance, gap, stiffness] = vector(&x[0]).to_array();
            let [_, slope, curvature] = normal_energy(model, distance, gap, stiffness);
            assert!(
                (f64::from(y[0][0]) - slope).abs() < 1e-3 * stiffness * gap
                    && (f64::from(y[0][1]) - curvature).abs() < 1e-3 * stiffness
            );
            let (_, gradient, hessian) = friction(vector(&x[1]), vector(&x[2]), gap * stiffness, gap, false);
            assert!(vector(&y[1]).distance(gradient) < 1e-5 * gap * stiffness);
            assert!(vector(&y[2]).distance(hessian * vector(&x[3])) < 1e-4 * stiffness);
        }
    }
}

#[test]
fn distances_and_free_paths_match_the_reference() {
    let body = "let shape = Shape(x[0], vec3u(x[1].xyz), u32(x[1].w), u32(x[2].w), x[3].w, 0u);
        y[0] = signed_distance(shape, x[2].xyz);
        y[1] = vec4f(free_fraction(shape, x[2].xyz, x[3].xyz, y[0].w, 0.01));";
    let (shapes, mut random) = (shapes(), Rng::with_seed(4));
    let (mut data, mut inputs) = (Vec::new(), Vec::new());
    for shape in &shapes {
        let record = shape_record(shape, &mut data);
        let flat = DVec3::new(1.0, 1.0, f64::from(!matches!(shape.primitive, Primitive::Polygon(_))));
        let counts = entry(record.counts.as_dvec3(), record.kind.into());
        let mut draw = |w: f64| entry(1.3 * random_vector(&mut random) * flat, w);
        inputs.extend(
            (0..100).map(|_| [record.size.into(), counts, draw(record.first.into()), draw(record.side.into())]),
        );
    }
    let mut buffers = Buffers::new(gpu(), 1);
    buffers.table("shape_data", data.as_flattened()).unwrap();
    let outputs = map::<4, 2>(buffers, &Constants::default().count("SHAPES", 63), ["physics/shape", body], &inputs);
    for (i, (x, y)) in inputs.iter().zip(outputs).enumerate() {
        let (shape, p, path) = (&shapes[i / 100], vector(&x[2]), vector(&x[3]));
        let (distance, normal) = shape.distance(p);
        assert!(
            (f64::from(y[0][3]) - distance).abs() < 1e-5 && vector(&y[0]).distance(normal) < 1e-3,
            "shape {} at {p}",
            i / 100
        );
        assert!(
            distance < 0.02 || (f64::from(y[1][0]) - shape.free_fraction(p, path, 0.01)).abs() < 2e-3,
            "shape {} from {p}",
            i / 100
        );
    }
}
