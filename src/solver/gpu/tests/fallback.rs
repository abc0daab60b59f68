//! What becomes of a simulation whose kernels do not compile.

use std::sync::Mutex;

use crate::{Backend, Error, Gpu, Scene, Simulation};

/// Keeps the warnings that tell of a fallback.
struct Warnings(Mutex<Vec<String>>);

impl log::Log for Warnings {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let text = record.args().to_string();
        if text.starts_with("using the CPU backend") {
            self.0.lock().unwrap().push(text);
        }
    }

    fn flush(&self) {}
}

/// A program's own device, which panics at an error that reaches its handler, and on which no kernel can read a table.
fn device_without_tables() -> Gpu {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let required_limits = wgpu::Limits { max_sampled_textures_per_shader_stage: 0, ..Gpu::limits(&adapter) };
    let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).unwrap();
    Gpu::from_device(&device, &queue).unwrap().with_wide_workgroups(true)
}

#[test]
fn only_an_automatic_backend_gives_way_to_the_cpu() {
    static WARNINGS: Warnings = Warnings(Mutex::new(Vec::new()));
    log::set_logger(&WARNINGS).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let names_the_cause = |text: &str| text.contains("`solver/nodal/") && text.contains("SampledTextures");
    let text = "[[body]]\nmesh = { shape = 'box', size = [1, 1, 1], cells = 50 }";
    let scene = Scene::from_toml(text).unwrap();
    let gpu = device_without_tables();

    // A GPU that was asked for is an error.
    let refused = Simulation::new(&scene, Backend::Gpu(gpu.clone()));
    assert!(matches!(&refused, Err(Error::Gpu(cause)) if names_the_cause(cause)), "{refused:?}");
    assert!(WARNINGS.0.lock().unwrap().is_empty());

    // One that was chosen automatically is a warning.
    let automatic = Backend::Gpu(gpu.with_fallback());
    let mut simulation = Simulation::new(&scene, automatic.clone()).unwrap();
    simulation.step().unwrap();
    assert!(simulation.backend().gpu().is_none());
    let warnings = WARNINGS.0.lock().unwrap().clone();
    assert!(matches!(&warnings[..], [warning] if names_the_cause(warning)), "{warnings:?}");

    // Another error stays one, whatever an earlier simulation has met.
    let crowd = Scene::from_toml(&format!("{}\ninstances = 65535", text.replace("50", "6000"))).unwrap();
    assert!(matches!(Simulation::new(&crowd, automatic), Err(Error::Gpu(cause)) if cause.contains("too large")));
}
