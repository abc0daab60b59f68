//! Bends a beam under its own weight, and prints where its lowest vertex goes.

use supple::{Backend, Scene, Simulation};

fn main() -> supple::Result<()> {
    let scene = Scene::from_toml(
        r#"
        [[body]]
        name = "beam"
        mesh = { shape = "box", size = [1, 0.1, 0.1] }
        material.young = 4e6
        method = "warp"
        pin = [{ box = [[-1, -1, -1], [-0.5, 1, 1]] }]
        "#,
    )?;
    let mut simulation = Simulation::new(&scene, Backend::auto())?;
    let beam = simulation.body("beam")?;
    for _ in 0..10 {
        (0..5).try_for_each(|_| simulation.step())?;
        let lowest = simulation.positions(beam)?.iter().map(|position| position[1]).fold(f64::MAX, f64::min);
        println!("{:.2} s: {lowest:.3} m", simulation.time());
    }
    Ok(())
}
