use super::database::Database;
use super::gpu::{GpuEnricher, SHARD_BYTES};
use crate::basis::moving::MovingStepper;
use crate::gpu::harness;
use crate::methods::enriched::tests::{furthest_apart, run};
use crate::methods::shipped::released;
use crate::solver::Problem;

#[test]
fn a_database_in_several_tables_gives_the_same_steps() {
    let (world, archive) = released("enriched");
    let problem = Problem::new(&world, 0);
    let database = Database::load(&problem.body, &archive).unwrap();
    let one_entry = 48 * problem.body.masses.len();
    let [whole, split] = [SHARD_BYTES, one_entry].map(|shard_bytes| {
        let moving = database.moving(&problem).unwrap();
        let enricher = GpuEnricher { problem: problem.clone(), database: database.clone(), shard_bytes };
        let stepper = MovingStepper::new(harness::gpu(), &problem, problem.reduced_budget(1e-3), &moving, enricher);
        run(&world, Box::new(stepper.unwrap())).swap_remove(25)
    });
    assert!(database.points.len() > 2 && furthest_apart(&whole, &split) < 1e-4);
}
