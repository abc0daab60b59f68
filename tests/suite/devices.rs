//! A device that is lost in mid-run gives errors, whoever owns its handlers.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use supple::{Backend, Error, Gpu, Result, Scene, Simulation, wgpu};

use crate::common::*;

/// A program's own device, which panics at an error that reaches its handler.
fn shared_device() -> Gpu {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let descriptor = wgpu::DeviceDescriptor {
        required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
        required_limits: Gpu::limits(&adapter),
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
    Gpu::from_device(&device, &queue).unwrap()
}

/// A new device of each kind for `full`, and for a reduced method.
fn cases() -> impl Iterator<Item = (Gpu, Scene)> {
    let scenes = small_scenes().filter(|(method, _)| ["full", "pca"].contains(method));
    scenes.flat_map(|(_, scene)| [(Gpu::new().unwrap(), scene.clone()), (shared_device(), scene)])
}

fn running(gpu: &Gpu, scene: &Scene) -> Simulation {
    let mut simulation = start(scene, &Backend::Gpu(gpu.clone()));
    advance(&mut simulation, 2);
    simulation
}

fn encoder(gpu: &Gpu) -> wgpu::CommandEncoder {
    gpu.device().create_command_encoder(&Default::default())
}

#[track_caller]
fn assert_lost<T: Debug>(outcome: Result<T>) {
    assert!(matches!(&outcome, Err(Error::Gpu(cause)) if cause.contains("the device was lost")), "{outcome:?}");
}

#[test]
fn every_call_tells_of_a_lost_device() {
    let calls: [fn(&mut Simulation) -> Result<()>; 8] = [
        Simulation::step,
        |own| own.wait(),
        |own| own.positions(own.bodies().next().unwrap()).map(drop),
        |own| own.statistics().map(drop),
        |own| own.save().map(drop),
        |own| own.reactions().map(drop),
        |own| own.profile(1).map(drop),
        |own| own.draw_buffers(own.bodies().next().unwrap()).map(drop),
    ];
    for (gpu, scene) in cases() {
        // Each call has a `Gpu` of its own, so that it is the first to meet the loss. The last has the device's first.
        let unaware = |_| running(&Gpu::from_device(gpu.device(), gpu.queue()).unwrap(), &scene);
        let mut simulations = calls.map(unaware);
        let mut simulation = running(&gpu, &scene);
        gpu.device().destroy();
        for (call, unaware) in calls.into_iter().zip(&mut simulations) {
            assert_lost(call(unaware));
            assert_lost(call(&mut simulation));
        }
        assert_lost(Simulation::new(&scene, Backend::Gpu(gpu)));
    }
}

#[test]
fn a_pending_readback_ends_with_the_loss() {
    for (gpu, scene) in cases() {
        let mut simulation = running(&gpu, &scene);
        let body = simulation.bodies().next().unwrap();
        let mut submitted = encoder(&gpu);
        let mut positions = simulation.request_positions(&mut submitted, body).unwrap();
        let state = simulation.request_state(&mut submitted).unwrap();
        gpu.queue().submit([submitted.finish()]);
        let mut kept = encoder(&gpu);
        let mut statistics = simulation.request_statistics(&mut kept).unwrap();

        // This one would never arrive. The device goes once it is being waited for.
        let mut is_destroyed = false;
        {
            let mut ready = std::pin::pin!(statistics.ready());
            pollster::block_on(std::future::poll_fn(|context| {
                let progress = ready.as_mut().poll(context);
                if !std::mem::replace(&mut is_destroyed, true) {
                    assert!(progress.is_pending());
                    gpu.device().destroy();
                }
                progress
            }));
        }

        assert!(positions.is_ready());
        assert_lost(simulation.take(statistics));
        assert_lost(simulation.take(positions));
        assert_lost(simulation.take(state).map(drop));
        assert_lost(simulation.request_statistics(&mut kept));
    }
}

#[test]
fn a_loss_during_steps_leaves_no_wrong_result() {
    for (gpu, scene) in cases() {
        let truth = frames(running(&gpu, &scene), 20);
        let mut simulation = running(&gpu, &scene);
        let body = simulation.bodies().next().unwrap();
        let (sender, has_begun) = std::sync::mpsc::channel();
        let device = gpu.device().clone();
        let destroyer = std::thread::spawn(move || has_begun.recv().map(|()| device.destroy()));
        for expected in &truth[1..] {
            let found = simulation.step().and_then(|()| simulation.positions(body));
            let _ = sender.send(());
            match found {
                Ok(found) => assert!(found.into_iter().map(glam::DVec3::from).eq(expected.iter().copied())),
                lost => assert_lost(lost),
            }
        }
        destroyer.join().unwrap().unwrap();
        assert_lost(simulation.step());
    }
}

#[test]
fn a_program_keeps_its_own_callback_and_cannot_record_after_the_loss() {
    let gpu = shared_device();
    let has_heard = Arc::new(AtomicBool::new(false));
    let hears = has_heard.clone();
    gpu.device().set_device_lost_callback(move |_, _| hears.store(true, Ordering::Relaxed));
    let (_, scene) = small_scenes().find(|(method, _)| *method == "pca").unwrap();
    let mut simulation = running(&gpu, &scene);
    let mut frame = encoder(&gpu);

    gpu.device().destroy();
    assert_lost(simulation.record(&mut frame));
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    assert!(has_heard.load(Ordering::Relaxed));
}
