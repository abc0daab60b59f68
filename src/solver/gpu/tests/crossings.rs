//! An element against a feature, on both backends.

use fastrand::Rng;
use glam::{DMat3, DVec3};

use crate::gpu::harness::{gpu, map};
use crate::gpu::{Buffers, Constants};
use crate::physics::crossing::{Corners, ElementKind, span};
use crate::physics::tests::random_vector;
use crate::solver::gpu::{entry, vector};

const SLACK: f64 = 1e-4;

/// An element that moves from one place to another, past or through a feature.
struct Case {
    kind: ElementKind,
    feature: Corners,
    from: Corners,
    to: Corners,
}

/// Where each corner of an element of this `kind` and of its feature takes its place from.
fn layout(kind: ElementKind) -> [[usize; 3]; 2] {
    match kind {
        ElementKind::Vertex => [[0, 0, 0], [0, 1, 2]],
        ElementKind::Edge => [[0, 1, 0], [0, 0, 2]],
        ElementKind::Facet => [[0, 1, 2], [0, 0, 0]],
    }
}

fn cases() -> Vec<Case> {
    let mut random = Rng::with_seed(5);
    let mut case = |kind: ElementKind| {
        let [of_element, of_feature] = layout(kind);
        let [element, feature, wobble] = [(); 3].map(|()| [(); 3].map(|()| random_vector(&mut random)));
        let shift = random_vector(&mut random);
        Case {
            kind,
            feature: of_feature.map(|corner| feature[corner]),
            from: of_element.map(|corner| element[corner] + shift),
            to: of_element.map(|corner| element[corner] - shift + 0.1 * wobble[corner]),
        }
    };
    (0..1500).map(|index| case(ElementKind::ALL[index % 3])).collect()
}

#[test]
fn a_path_crosses_where_its_distance_vanishes() {
    let mut crossed = 0;
    for Case { kind, feature, from, to } in cases() {
        let [from, to] = [from, to].map(|corners| span(corners, feature));
        let distance = |time: f64| kind.separation(from + (to - from) * time, 0.0).distance;
        let least = (0..=400).map(|sample| distance(f64::from(sample) / 400.0)).fold(f64::MAX, f64::min);
        match kind.crossing(from, to, SLACK) {
            Some(crossing) => {
                crossed += 1;
                assert!(least < 0.01 && distance(crossing.time) <= 2.0 * SLACK);
                assert!(kind.separation(from, crossing.side).distance > 0.0);
                assert!(kind.separation(to, crossing.side).distance <= SLACK);
            }
            None => assert!(least > 0.0 && (least > 1e-4 || from.determinant() * to.determinant() > 0.0), "{least}"),
        }
    }
    assert!(crossed > 50, "{crossed}");
}

#[test]
fn the_gradient_of_a_distance_matches_differences_with_and_without_a_side() {
    for (Case { kind, feature, from, to }, side) in cases().into_iter().zip([0.0, 1.0].into_iter().cycle()) {
        let at = |time: f64| kind.separation(span([0, 1, 2].map(|k| from[k].lerp(to[k], time)), feature), side);
        let found = at(0.0);
        if found.weights.iter().all(|weight| weight.abs() < 1.9) {
            let slope: f64 = (0..3).map(|k| found.weights[k] * found.normal.dot(to[k] - from[k])).sum();
            let difference = (at(1e-7).distance - at(-1e-7).distance) / 2e-7;
            assert!((slope - difference).abs() < 1e-5 * (1.0 + slope.abs()), "{kind:?}: {slope} and {difference}");
        }
    }
}

#[test]
fn kernels_find_the_same_crossings_and_distances() {
    let body = format!(
        "let kind = u32(x[0].w);
        let span = mat3x3f(x[0].xyz, x[1].xyz, x[2].xyz);
        let motion = mat3x3f(x[3].xyz, x[4].xyz, x[5].xyz);
        let crossing = crossing_of(kind, span, motion, {SLACK:?});
        let found = separation_of(kind, span + motion, crossing.side);
        y[0] = vec4f(found.normal, found.apart);
        y[1] = vec4f(corner_weights(found.shares), crossing.side);"
    );
    let cases = cases();
    let spans = |case: &Case| [case.from, case.to].map(|corners| span(corners, case.feature));
    let input = |case: &Case| {
        let [from, to] = spans(case);
        let matrices: [DMat3; 2] = [from, to - from];
        std::array::from_fn(|k| entry(matrices[k / 3].col(k % 3), f64::from(case.kind as u8)))
    };
    let inputs: Vec<_> = cases.iter().map(input).collect();
    let constants = Constants::default().count("DIMENSION", 3);
    let outputs = map::<6, 2>(Buffers::new(gpu(), 1), &constants, ["physics/crossing", &body], &inputs);

    for (case, y) in cases.iter().zip(outputs) {
        let [from, to] = spans(case);
        let side = case.kind.crossing(from, to, SLACK).map_or(0.0, |crossing| crossing.side);
        let expected = case.kind.separation(to, side);
        assert_eq!(f64::from(y[1][3]), side);
        assert!((f64::from(y[0][3]) - expected.distance).abs() < 1e-4, "{y:?} for {expected:?}");
        assert!(vector(&y[0]).distance(expected.normal) < 1e-2, "{y:?} for {expected:?}");
        assert!(vector(&y[1]).distance(DVec3::from(expected.weights)) < 2e-2, "{y:?} for {expected:?}");
    }
}
