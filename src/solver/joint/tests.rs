//! Pairs of primitives against the IPC Toolkit, finite differences and sampling, on both backends.

use fastrand::Rng;
use glam::DVec3;

use crate::gpu::harness::{gpu, map};
use crate::gpu::{Buffers, Constants};
use crate::physics::proximity::{Barrier, Primitives, barrier};
use crate::physics::tests::random_vector;
use crate::solver::gpu::{entry, vector};

/// What `tests/oracles/proximity.py` has written. A case has its kind, vertices, distance and barrier.
#[derive(serde::Deserialize)]
struct Answers {
    gap: f64,
    cases: Vec<Case>,
}

type Case = (String, [[f64; 3]; 4], f64, Option<f64>);

fn answers() -> Answers {
    serde_json::from_str(include_str!("../../../fixtures/oracles/ipctk.json")).unwrap()
}

fn kind_of(name: &str) -> Primitives {
    if name == "edges" { Primitives::EdgeEdge } else { Primitives::PointTriangle }
}

fn barrier_at(kind: Primitives, rest: [DVec3; 4], x: [DVec3; 4], gap: f64) -> Barrier {
    barrier(kind.span(x), &kind.nearest(kind.span(x)), kind.threshold(kind.span(rest)), [gap, 1.0])
}

/// Runs `body` with `span`, `motion`, `edges`, `found` and one more `number`.
fn in_kernel<const Y: usize>(body: &str, cases: &[(Primitives, [[DVec3; 4]; 2], f64)]) -> Vec<[[f32; 4]; Y]> {
    let body = format!(
        "let edges = x[0].w > 0.0; let number = x[4].w;
        let span = span_of(mat4x3f(x[0].xyz, x[1].xyz, x[2].xyz, x[3].xyz), edges);
        let motion = span_of(mat4x3f(x[4].xyz, x[5].xyz, x[6].xyz, x[7].xyz), edges);
        let found = nearest_of(span, edges); {body}"
    );
    let input = |&(kind, vectors, number): &(Primitives, [[DVec3; 4]; 2], f64)| {
        std::array::from_fn(|k| {
            entry(vectors[k / 4][k % 4], if k < 4 { f64::from(kind == Primitives::EdgeEdge) } else { number })
        })
    };
    let (inputs, constants) = (cases.iter().map(input).collect::<Vec<_>>(), Constants::default().count("DIMENSION", 3));
    map::<8, Y>(Buffers::new(gpu(), 1), &constants, ["physics/proximity", &body], &inputs)
}

#[test]
fn distances_and_barriers_match_the_ipc_toolkit() {
    let Answers { gap, cases } = answers();
    let inputs: Vec<_> = cases.iter().map(|own| (kind_of(&own.0), [own.1.map(DVec3::from); 2], gap)).collect();
    let body = "let b = barrier_of(span, found, threshold_of(span, edges), number, 1.0);
        y[0] = vec4f(found.apart, b.values); y[1] = b.gradient[0].xyzz; y[2] = (b.gradient * vec4f(1.0)).xyzz;";
    for (((kind, [x, _], _), case), y) in inputs.iter().zip(&cases).zip(in_kernel::<3>(body, &inputs)) {
        let (own, distance) = (barrier_at(*kind, *x, *x, gap), kind.nearest(kind.span(*x)).distance);
        assert!((distance - case.2).abs() < 1e-7, "{distance} for {case:?}");
        assert!((f64::from(y[0][0]) - case.2).abs() < 5e-7, "{y:?} for {case:?}");
        let Some(energy) = case.3 else { continue };
        assert!((own.energy - energy).abs() < 1e-6 * gap * gap, "{own:?} for {case:?}");
        assert!((f64::from(y[0][1]) - energy).abs() < 3e-3 * gap * gap, "{y:?} for {case:?}");
        // Where parallel edges are nearest is not unique, but the mollifier leaves no force there.
        let scale = own.gradient.iter().map(|own| own.length()).fold(gap, f64::max);
        assert!(
            vector(&y[1]).distance(own.gradient[0]) < 0.02 * scale && vector(&y[2]).length() < 1e-4 * scale,
            "{y:?} for {own:?}"
        );
    }
}

#[test]
fn the_gradient_matches_differences_with_and_without_the_mollifier() {
    let (random, Answers { gap, cases }) = (&mut Rng::with_seed(1), answers());
    for (name, rest, ..) in cases.iter().filter(|own| own.2 > 0.005) {
        let (kind, rest) = (kind_of(name), rest.map(DVec3::from));
        let (x, along) = (rest.map(|p| p + 1e-4 * random_vector(random)), [(); 4].map(|()| random_vector(random)));
        let at = |t: f64| barrier_at(kind, rest, [0, 1, 2, 3].map(|i| x[i] + t * along[i]), gap);
        let slope: f64 = at(0.0).gradient.iter().zip(along).map(|(gradient, along)| gradient.dot(along)).sum();
        assert!(((at(1e-9).energy - at(-1e-9).energy) / 2e-9 - slope).abs() < 1e-4 * gap, "{name} at {x:?}");
    }
}

#[test]
fn no_free_share_comes_nearer_than_asked_and_sliding_is_free() {
    let (random, mut cases) = (&mut Rng::with_seed(2), Vec::new());
    for (name, x, distance, _) in answers().cases.into_iter().filter(|own| own.2 > 5e-5) {
        for size in [1e-3, 0.1, 10.0] {
            cases.push((
                kind_of(&name),
                [x.map(DVec3::from), [(); 4].map(|()| size * random_vector(random))],
                0.25 * distance,
            ));
        }
    }
    let flat = [DVec3::new(0.2, 0.2, 1e-4), DVec3::ZERO, DVec3::X, DVec3::Y];
    cases.push((Primitives::PointTriangle, [flat, [DVec3::X * 5.0, DVec3::ZERO, DVec3::ZERO, DVec3::ZERO]], 2e-5));
    let on_gpu = in_kernel::<1>("y[0].x = free_share(span, motion, edges, found, number);", &cases);
    let mut shares = [0.0; 2];
    for ((kind, vectors, least), y) in cases.into_iter().zip(on_gpu) {
        let [span, motion] = vectors.map(|own| kind.span(own));
        shares = [kind.free_share(span, motion, least), y[0][0].into()];
        for share in shares {
            let nearest = (0..=200).map(|k| kind.nearest(span + motion * (share * f64::from(k) / 200.0)).distance);
            assert!(share > 0.0 && nearest.fold(1.0, f64::min) > least - 1e-6, "{share} for {vectors:?}");
        }
    }
    assert_eq!(shares, [1.0; 2]);
}
