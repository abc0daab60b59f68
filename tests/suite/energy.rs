//! No integrator gains energy, and the books of energy and work balance.

use supple::{Backend, Energy, Pose, Simulation};

use crate::common::*;

const INTEGRATORS: [&str; 3] = ["backward-euler", "bdf2", "newmark"];

fn energy(simulation: &mut Simulation) -> Energy {
    simulation.statistics().unwrap().energy.unwrap()
}

fn balance(energy: Energy) -> f64 {
    energy.kinetic + energy.elastic + energy.potential - energy.work.unwrap()
}

/// At the start, and after each step.
fn energies(text: &str, backend: &Backend, steps: usize) -> Vec<Energy> {
    let mut simulation = start(&scene(text), backend);
    let mut all = vec![energy(&mut simulation)];
    for _ in 0..steps {
        advance(&mut simulation, 1);
        all.push(energy(&mut simulation));
    }
    all
}

#[test]
fn a_bouncing_block_never_passes_the_energy_that_it_began_with() {
    for (integrator, young) in INTEGRATORS.into_iter().flat_map(|name| [1e5, 1e6, 1e8].map(|young| (name, young))) {
        let text = format!(
            "integrator = '{integrator}'\n[[body]]\nmesh = {{ shape = 'box', size = [0.1, 0.1, 0.1], cells = 48 }}
            translate = [0, 0.15, 0]\nmaterial.young = {young}\n[[collider]]\nshape = 'plane'"
        );
        let fall = 9.81 * 0.1;
        let all = energies(&text, &Backend::Cpu, 150);
        assert!(all.iter().all(|&energy| balance(energy) < 1e-4 * fall), "{integrator} at {young}");
        assert!(all.iter().any(|energy| energy.potential < -0.9 * fall && energy.elastic > 0.0));
    }
}

#[test]
fn a_free_spin_gains_nothing() {
    for (integrator, spin) in INTEGRATORS.into_iter().flat_map(|name| [10, 60].map(|spin| (name, spin))) {
        let text = format!(
            "integrator = '{integrator}'\ngravity = [0, 0, 0]\n[[body]]\nmaterial.young = 1e7
            mesh = {{ shape = 'box', size = [0.3, 0.1, 0.05], cells = 36 }}\nangular_velocity = [0.5, {spin}, 1]"
        );
        let all = energies(&text, &Backend::Cpu, 300);
        assert!(all.iter().all(|&energy| balance(energy) < 1.01 * all[0].kinetic), "{integrator} at {spin}");
    }
}

#[test]
fn a_spin_that_is_far_too_fast_for_newmark_gets_a_warning() {
    let spinning = scene(
        "integrator = 'newmark'\ngravity = [0, 0, 0]\n[[body]]\nmaterial.young = 1e7
        mesh = { shape = 'box', size = [0.3, 0.1, 0.05], cells = 36 }\nangular_velocity = [0.5, 200, 1]",
    );
    let mut simulation = start(&spinning, &Backend::Cpu);
    let first = energy(&mut simulation).kinetic;
    advance(&mut simulation, 300);
    let has_gained = balance(energy(&mut simulation)) > 1.1 * first;
    let warnings = simulation.statistics().unwrap().warnings;
    assert_eq!(warnings.iter().any(|warning| warning.contains("has gained energy")), has_gained);
}

#[test]
fn a_linear_body_keeps_what_work_puts_in() {
    let held = "{ box = [[-1, -1], [-0.5, 1]] }";
    let tip = "box = [[0.5, -1], [1, 1]]";
    let keys = "keys = [{ time = 0.1, translate = [0, 0.02] }]";
    let loads = [
        format!("pin = [{held}]\nforce = [{{ {tip}, force = [0, 900], keys = [{{ time = 0.1, strength = 2 }}] }}]"),
        format!("pin = [{held}]\nspring = [{{ {tip}, {keys} }}]"),
        format!("pin = [{held}]\n[[field]]\nangular_acceleration = 3"),
        format!("pin = [{held}, {{ {tip}, {keys} }}]"),
        format!(
            "pin = [{held}, {{ {tip}, keys = [{{ time = 0.01, translate = [0, 0] }}, {{ time = 0.012, translate = [0, 0.01] }}] }}]"
        ),
    ];
    for (i, load) in loads.iter().enumerate() {
        let text = format!(
            "integrator = 'newmark'\ndt = 0.002\ngravity = [0, -0.1]\n[[body]]\nmaterial = {{ law = 'linear', young = 1e7 }}
            mesh = {{ shape = 'box', size = [1, 0.2], cells = 160 }}\n{load}"
        );
        for backend in backends().into_iter().take(if i == 0 { 2 } else { 1 }) {
            let end = energies(&text, &backend, 40)[40];
            assert!(end.work.unwrap() > 0.01, "{load}: {end:?}");
            assert!(balance(end).abs() < 0.03 * end.work.unwrap(), "{load}: {end:?}");
        }
    }
}

#[test]
fn work_is_given_only_where_it_is_known() {
    let pad = scene(
        "gravity = [0, 0]\nintegrator = 'bdf2'\n[[body]]\nmesh = { shape = 'box', size = [0.2, 0.1], cells = 36 }
        pin = [{ box = [[-1, -1], [1, -0.05]] }]\nforce = [{ near = [0.1, 0], force = [1, 0] }]
        [[collider]]\nshape = 'plane'\nnormal = [0, -1]\nposition = [0, 0.051]",
    );
    let mut simulation = start(&pad, &Backend::Cpu);
    let press = |simulation: &mut Simulation, step: u32| {
        let lid = simulation.colliders().next().unwrap();
        simulation.move_collider(lid, Pose::at([0.0, 0.051 - 5e-4 * f64::from(step), 0.0])).unwrap();
        advance(simulation, 1);
    };

    // A steady load needs no reads. A slow press stores its work.
    advance(&mut simulation, 20);
    let settled = energy(&mut simulation);
    assert_near(settled.work.unwrap(), 2.0 * settled.elastic, 0.05);
    for step in 1..=20 {
        press(&mut simulation, step);
        energy(&mut simulation);
    }
    let pressed = energy(&mut simulation);
    assert_near(pressed.work.unwrap(), pressed.elastic, 0.05);

    (21..23).for_each(|step| press(&mut simulation, step));
    assert_eq!(energy(&mut simulation).work, None);
    assert_eq!(simulation.solver_statistics().unwrap().energy, None);
    simulation.reset().unwrap();
    assert_eq!(energy(&mut simulation).work, Some(0.0));
}
