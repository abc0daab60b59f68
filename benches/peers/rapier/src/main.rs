//! Runs a case of `../run.py` with Rapier's FEM soft bodies. It reads JSON on stdin, and writes each step's seconds and
//! positions on stdout, as `f32`.

use std::io::Write;
use std::time::Instant;

use rapier3d::prelude::*;
use serde_json::{Value, from_value};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let case: Value = serde_json::from_reader(std::io::stdin().lock())?;
    let number = |key: &str| from_value::<f32>(case[key].clone());
    let gravity = Vector::from_array(from_value(case["gravity"].clone())?);
    let mut world = PhysicsWorld { gravity, ..Default::default() };
    let settings = &mut world.integration_parameters;
    (settings.dt, settings.num_solver_iterations) = (number("dt")?, 1);
    settings.soft_bodies.fem.max_linear_iterations = 5000;
    settings.soft_bodies.fem.linear_tolerance = number("tolerance")?;

    let points: Vec<[f32; 3]> = from_value(case["points"].clone())?;
    let (young_modulus, poisson_ratio) = (number("young")?, number("poisson")?);
    let body = SoftBodyBuilder::new(points.into_iter().map(Vector::from_array).collect())
        .cells(from_value(case["cells"].clone())?)
        .masses(from_value(case["masses"].clone())?)
        .pinned_particles(from_value::<Vec<u32>>(case["pinned"].clone())?)
        .cell_model(if case["law"] == "corotational" {
            SoftBodyCellModel::Corotational
        } else {
            SoftBodyCellModel::NeoHookean
        })
        .material(SoftBodyMaterial { young_modulus, poisson_ratio, elastic_damping_ratio: 0.0, ..Default::default() })
        .solver(SoftBodySolver::Fem)
        .no_surface_collider()
        .can_sleep(false);
    let (body, mut out) = (world.insert_soft_body(body), std::io::BufWriter::new(std::io::stdout()));
    for _ in 0..number("steps")? as usize {
        let start = Instant::now();
        world.step();
        let (seconds, positions) = (start.elapsed().as_secs_f32(), world.soft_bodies[body].particle_positions());
        let mut numbers = [seconds].into_iter().chain(positions.flat_map(|p| p.to_array()));
        numbers.try_for_each(|number| out.write_all(&number.to_le_bytes()))?;
    }
    Ok(out.flush()?)
}
