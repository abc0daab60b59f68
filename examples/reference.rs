//! Runs a scene in the GPU's kernels and on the CPU's reference, and prints how far apart they are.
//!
//!     cargo run --release --example reference [SCENE]

use supple::{Backend, Gpu, Scene, Simulation};

fn main() -> supple::Result<()> {
    let scene = match std::env::args_os().nth(1) {
        Some(path) => Scene::load(path)?,
        None => Scene::from_toml(include_str!("../fixtures/scenes/wring.toml"))?,
    };
    let gpu = Gpu::new()?;
    let mut own = Simulation::new(&scene, Backend::Gpu(gpu.clone()))?;
    let mut reference = Simulation::new(&scene, Backend::Cpu)?;
    let rest = coordinates(&mut reference)?;
    let (mut miss, mut motion) = (0.0, 0.0);
    for _ in 0..scene.run_length() {
        own.step()?;
        reference.step()?;
        let truth = coordinates(&mut reference)?;
        miss += squared_distance(&coordinates(&mut own)?, &truth);
        motion += squared_distance(&rest, &truth);
    }
    println!("{} differs from the CPU by {:.1e} of the motion", gpu.adapter(), (miss / motion).sqrt());
    Ok(())
}

fn coordinates(simulation: &mut Simulation) -> supple::Result<Vec<f64>> {
    Ok(simulation.frame(false)?.bodies.into_iter().flat_map(|body| body.positions).flatten().collect())
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}
