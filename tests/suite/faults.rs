//! Long runs of random pokes, and extremes of scale, stiffness and step. `SUPPLE_SOAK=1` runs all of it on the GPU too.

use glam::DVec3;
use supple::{Backend, Pose, Simulation};

use crate::common::*;

/// The furthest that any vertex is from `rest`, and the root of their mean squared speed. It fails if either is not finite.
fn agitation(simulation: &mut Simulation, rest: &[DVec3], label: &str) -> [f64; 2] {
    let body = simulation.frame(false).unwrap_or_else(|error| panic!("{label}: {error}")).bodies.remove(0);
    let furthest = body.positions.iter().zip(rest).map(|(&now, rest)| rest.distance(now.into())).fold(0.0, f64::max);
    [
        furthest,
        (body.velocities.iter().map(|&v| DVec3::from(v).length_squared()).sum::<f64>() / rest.len() as f64).sqrt(),
    ]
}

#[test]
fn ten_thousand_steps_of_random_pokes_stay_bounded_and_then_die_away() {
    for ((method, scene), backend) in small_scenes().flat_map(|own| backends().map(|backend| (own.clone(), backend))) {
        let (mut simulation, mut random) = (start(&scene, &backend), fastrand::Rng::with_seed(7));
        let (rest, body, circle) =
            (positions(&mut simulation), simulation.bodies().next().unwrap(), simulation.collider("circle").unwrap());
        let (mut place, label) =
            (DVec3::new(0.1, 0.37, 0.0), format!("{method} on the {}", backend.gpu().map_or("CPU", |_| "GPU")));
        for _ in 0..if backend.gpu().is_none() || soaks() { 400 } else { 12 } {
            let mut spread = |size: f64| DVec3::new(random.f64() - 0.5, random.f64() - 0.5, 0.0) * 2.0 * size;
            let (goal, pull, field) =
                (DVec3::new(0.05, 0.35, 0.0) + spread(0.06) * DVec3::new(3.0, 1.0, 0.0), spread(0.03), spread(4.0));
            let vertex = random.usize(..rest.len());
            simulation
                .drag(body, vertex, (rest[vertex] + pull).into())
                .and_then(|()| simulation.set_field(field.into(), [0.0; 3]))
                .unwrap();
            for _ in 0..25 {
                place = place.lerp(goal, 0.15);
                simulation
                    .move_collider(circle, Pose::at(place.into()))
                    .and_then(|()| simulation.step())
                    .unwrap_or_else(|error| panic!("{label}: {error}"));
            }
            let [furthest, speed] = agitation(&mut simulation, &rest, &label);
            assert!(furthest < 0.3 && speed < 2.0, "{label}: {furthest} m and {speed} m/s at {} s", simulation.time());
        }
        simulation.release(body);
        simulation
            .set_field([0.0; 3], [0.0; 3])
            .and_then(|()| simulation.move_collider(circle, Pose::at([0.0, 1.0, 0.0])))
            .unwrap();
        advance(&mut simulation, 200);
        let [furthest, speed] = agitation(&mut simulation, &rest, &label);
        assert!(furthest < 0.03 && speed < 0.03, "{label} ends at {furthest} m and {speed} m/s");
    }
}

#[test]
fn extremes_of_scale_stiffness_poissons_ratio_and_step_stay_bounded() {
    let cases: [[f64; 4]; 7] = [
        [2e-3, 1e2, 0.4, 4e-4],
        [50.0, 2.5e6, 0.4, 0.07],
        [1.0, 1e4, 0.0, 0.01],
        [1.0, 2e11, 0.3, 0.01],
        [1.0, 5e4, 0.499, 0.01],
        [1.0, 5e4, 0.4, 1e-5],
        [1.0, 5e4, 0.4, 0.5],
    ];
    let needs_network = |method: &str| ["corrected", "contact-field", "adaptive"].contains(&method);
    for [size, young, poisson, dt] in cases {
        // The circle comes no faster than a fifth of the speed of sound.
        let depth = (0.04 * size).min(4.0 * dt * (young / 1e3).sqrt());
        let text = format!(
            "gravity = [0, -2]\ndt = {dt}\nsteps = 25\ncontact = {{ model = 'penalty', stiffness = {} }}
            [[collider]]\nshape = 'circle'\nradius = {}\nkeys = [{{ time = 0, position = [0, {}] }}, {{ time = {}, position = [0, {}] }}]
            [[body]]\nmesh = {{ shape = 'box', size = [0.8, 0.4], cells = 120 }}\nscale = {size}\nmaterial = {{ young = {young}, poisson = {poisson} }}
            pin = [{{ box = [[-1, -1], [1, -0.2]] }}]\nhandles.points = 3\nwarp.domains = 2
            train = {{ runs = 6, size = 4, states = 2, internal = 4, external = 8, hidden = [16, 16], descents = 600, cubature = 80, tilt = 10, reach = [[-0.2, 0.1], [0.2, 1]] }}",
            2.0 * young, 0.15 * size, 0.35 * size, 20.0 * dt, 0.35 * size - depth
        );
        for method in
            supple::method_names().into_iter().filter(|method| cfg!(feature = "neural") || !needs_network(method))
        {
            let scene = with_method(&scene(&text), method);
            let model = (!["full", "warp"].contains(&method)).then(|| train(&scene));
            let is_wanted =
                |backend: &Backend| backend.gpu().is_none() || soaks() || ["full", "pca", "warp"].contains(&method);
            for backend in backends().into_iter().filter(is_wanted) {
                let label = format!(
                    "{method} on the {} with {:?}",
                    backend.gpu().map_or("CPU", |_| "GPU"),
                    [size, young, poisson, dt]
                );
                let mut simulation =
                    model.as_ref().map_or_else(|| start(&scene, &backend), |model| start_with(&scene, model, &backend));
                let rest = positions(&mut simulation);
                for _ in 0..8 {
                    (0..5).try_for_each(|_| simulation.step()).unwrap_or_else(|error| panic!("{label}: {error}"));
                    let [furthest, speed] = agitation(&mut simulation, &rest, &label);
                    assert!(
                        furthest < 0.15 * size && speed < depth / dt + (0.8 * size).sqrt(),
                        "{label}: {furthest} m and {speed} m/s"
                    );
                }
            }
        }
    }
}

#[test]
fn a_scene_that_is_too_large_for_the_device_is_refused() {
    let text = "[[body]]\nmesh = { shape = 'box', size = [1, 1, 1], cells = 6000 }\ninstances = 65535";
    let message = Simulation::new(&scene(text), gpu()).unwrap_err().to_string();
    assert!(message.contains("too large") && message.contains("fewer instances"), "{message}");
}
