//! The calls that do not block, which must give what the blocking ones do.

use std::pin::pin;
use std::task::{Context, Waker};

use pollster::block_on;
use supple::{Scene, Simulation};

use crate::common::*;

const STEPS: usize = 3;

/// A program may hand these futures to another thread.
fn sendable<F: Future + Send>(future: F) -> F {
    future
}

/// Two balls in full order, whose one solve reads from the GPU until it has converged.
fn meeting() -> Scene {
    scene(
        "contact = { model = 'barrier' }
        [[body]]
        mesh = { shape = 'disc', radius = 0.1, cells = 60 }
        velocity = [1, 0]
        [[body]]
        mesh = { shape = 'disc', radius = 0.1, cells = 60 }
        translate = [0.21, 0]",
    )
}

#[test]
fn steps_and_reads_that_yield_give_the_same_bits_as_those_that_block() {
    for scene in [small_scene("full", 2), small_scene("pca", 1), meeting()] {
        for backend in backends() {
            let mut blocking = start(&scene, &backend);
            advance(&mut blocking, STEPS);
            let body = blocking.bodies().last().unwrap();

            let mut yielding =
                block_on(Simulation::builder(&unwatched(&scene), backend).cache(None).build_async()).unwrap();
            let rest = block_on(yielding.positions_async(body)).unwrap();
            for _ in 0..STEPS {
                block_on(sendable(yielding.step_async())).unwrap();
            }
            block_on(sendable(yielding.wait_async())).unwrap();

            let positions = block_on(sendable(yielding.positions_async(body))).unwrap();
            assert_ne!(positions, rest);
            assert_eq!(positions, blocking.positions(body).unwrap());
            assert_eq!(block_on(yielding.velocities_async(body)).unwrap(), blocking.velocities(body).unwrap());
            let statistics = block_on(sendable(yielding.statistics_async())).unwrap();
            assert_eq!(statistics.iterations, blocking.statistics().unwrap().iterations);
            assert_eq!(statistics.gpu, blocking.statistics().unwrap().gpu);
            let state = block_on(sendable(yielding.save_async())).unwrap();
            assert_eq!(state.to_bytes().unwrap().len(), blocking.save().unwrap().to_bytes().unwrap().len());
        }
    }
}

#[test]
fn a_step_that_is_dropped_half_way_fails_what_follows_until_a_reset() {
    let scene = small_scene("full", 2);
    let mut simulation = start(&scene, &gpu());
    let body = simulation.bodies().next().unwrap();

    // Another thread's poll of the device may end a step at once, so this takes the first that is left pending.
    let mut context = Context::from_waker(Waker::noop());
    let was_dropped = (0..1000).any(|_| pin!(simulation.step_async()).poll(&mut context).is_pending());
    assert!(was_dropped);
    for error in
        [simulation.step().unwrap_err(), simulation.positions(body).unwrap_err(), simulation.save().unwrap_err()]
    {
        assert!(error.to_string().contains("dropped before it had ended"), "{error}");
    }

    simulation.reset().unwrap();
    advance(&mut simulation, STEPS);
    assert_eq!(positions(&mut simulation), run(&scene, &gpu(), STEPS)[STEPS]);
}
