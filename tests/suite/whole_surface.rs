//! Nothing slips between a body's vertices: not a probe, a blade or a corner.

use glam::{DQuat, DVec3};
use supple::mesh::{Mesh, Shape};
use supple::{Backend, Scene, Simulation};

use crate::common::*;
use crate::intersections::Facets;

/// Its top is at `y = 0`, and its vertices are 5 cm apart.
const PAD: &str = "
    gravity = [0, 0, 0]
    steps = 25
    [[body]]
    mesh = { shape = 'box', size = [0.2, 0.1, 0.2], cells = 192 }
    translate = [0, -0.05, 0]
    material.young = 1e5
    damping.stiffness = 0.01
    pin = [{ box = [[-1, -1, -1], [1, -0.049, 1]] }]
";

/// A collider that ends 1 cm deep in the pad, between its vertices, and a solid that lies within it.
struct Tool {
    keys: &'static str,
    /// The sides of that solid, and how both are turned.
    size: [f64; 3],
    degrees: [f64; 3],
}

const TOOLS: [Tool; 5] = [
    Tool { keys: "shape = 'capsule'\nradius = 0.003\nlength = 0.1", size: [0.002, 0.105, 0.002], degrees: [0.0; 3] },
    Tool { keys: "shape = 'sphere'\nradius = 0.012", size: [0.002, 0.0238, 0.002], degrees: [0.0; 3] },
    Tool {
        keys: "shape = 'cylinder'\nradius = 0.004\nlength = 0.1",
        size: [0.005, 0.1, 0.005],
        degrees: [9.0, 0.0, 0.0],
    },
    // A blade that runs along the mesh's lines, and a cube that stands on a corner.
    Tool { keys: "shape = 'box'\nsize = [0.4, 0.05, 0.0002]", size: [0.4, 0.05, 0.0002], degrees: [0.0; 3] },
    Tool { keys: "shape = 'box'\nsize = [0.05, 0.05, 0.05]", size: [0.05; 3], degrees: [45.0, 0.0, 35.0] },
];

impl Tool {
    fn solid(&self) -> Mesh {
        Shape::Box { size: self.size.into(), cells: 6 }.mesh().unwrap()
    }

    fn rotation(&self) -> DQuat {
        let [x, y, z] = self.degrees.map(f64::to_radians);
        DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x)
    }

    /// The corners of the solid, from the collider's position.
    fn corners(&self) -> Vec<DVec3> {
        self.solid().vertices().iter().map(|&corner| self.rotation() * DVec3::from(corner)).collect()
    }

    /// It comes down by 12 mm in 0.12 s, and slides by 6 mm meanwhile.
    fn position(&self, time: f64) -> DVec3 {
        let lowest = self.corners().iter().map(|corner| corner.y).fold(0.0, f64::min);
        DVec3::new(0.013, 0.002 - lowest, 0.026) + DVec3::new(0.006, -0.012, 0.0) * (time / 0.12).min(1.0)
    }

    fn scene(&self) -> Scene {
        let mut scene = scene(&format!(
            "{PAD}[[collider]]\nname = 'tool'\nfriction = 0.3\nrotate = {:?}\n{}",
            self.degrees, self.keys
        ));
        scene.collider[0].position = Some(self.position(0.0).to_array().into());
        scene
    }

    /// Presses it in, checks every frame, and returns the force on it.
    fn press(&self, mut simulation: Simulation) -> DVec3 {
        let facets = Facets::new([&*simulation.stage(1).bodies[0].mesh, &self.solid()]);
        let collider = simulation.collider("tool").unwrap();
        for step in 1..=25 {
            let position = self.position(0.01 * f64::from(step));
            simulation
                .move_collider(collider, supple::Pose::at(position.into()).with_rotation(self.rotation().into()))
                .unwrap();
            simulation.step().unwrap();
            let placed = self.corners().into_iter().map(|corner| position + corner).collect();
            let crossings = facets.intersections(&[positions(&mut simulation), placed]);
            assert_eq!(crossings, 0, "{} in step {step} on {:?}", self.keys, simulation.backend());
        }
        let warnings = simulation.statistics().unwrap().warnings;
        assert!(warnings.is_empty(), "{}: {warnings:?} on {:?}", self.keys, simulation.backend());
        let [on_tool, on_pin] = ["tool", "pin 1"].map(|name| reaction(&mut simulation, name)[0]);
        assert!(
            on_tool.y > 10.0 && (on_tool + on_pin).length() < 0.05 * on_tool.y,
            "{}: {on_tool} and {on_pin}",
            self.keys
        );
        on_tool
    }
}

#[test]
fn a_probe_a_blade_and_a_corner_dent_a_pad_between_its_vertices_alike_on_both_backends() {
    for tool in &TOOLS {
        let [on_cpu, on_gpu] = backends().map(|backend| tool.press(start(&tool.scene(), &backend)));
        assert!(on_cpu.distance(on_gpu) < 0.05 * on_cpu.length(), "{}: {on_cpu} and {on_gpu}", tool.keys);
    }
}

#[test]
fn a_small_ball_a_cube_and_a_blade_stay_outside_at_the_tip_of_a_deep_dent() {
    let tools = [
        "shape = 'sphere'\nradius = 0.004",
        "shape = 'box'\nsize = [0.005, 0.004, 0.005]",
        "shape = 'box'\nsize = [0.4, 0.004, 0.0005]",
    ];
    for tool in tools {
        let poke = scene(&format!(
            "gravity = [0, 0, 0]
            [[body]]\nmesh = {{ shape = 'box', size = [0.2, 0.1, 0.2], cells = 2000 }}
            material = {{ young = 2e4, poisson = 0.45 }}\npin = [{{ box = [[-1, -1, -1], [1, -0.049, 1]] }}]
            [[collider]]\nname = 'tool'\nfriction = 0.3\nposition = [0.007, 0.056, 0.004]\nvelocity = [0, -0.22, 0]
            {tool}"
        ));
        for backend in backends() {
            let mut simulation = start(&poke, &backend);
            let [halfway, deepest] = [(); 2].map(|()| {
                advance(&mut simulation, 15);
                reaction(&mut simulation, "tool")[0].y
            });
            assert!(halfway > 10.0 && deepest > 1.5 * halfway, "{tool}: {halfway} and {deepest} on {backend:?}");
        }
    }
}

/// The corners of a spike whose tip is at the origin.
const SPIKE: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [0.004, 0.1, 0.0], [-0.004, 0.1, 0.0]];

#[test]
fn under_every_method_a_spike_meets_an_edge() {
    let spike = Mesh::new(2, SPIKE.into(), vec![0, 1, 2]).unwrap();
    let text = format!(
        "[[collider]]\nname = 'spike'\nshape = 'polygon'\npoints = {:?}\nposition = [-0.21, 0.203]\nvelocity = [0, -0.2]",
        SPIKE.map(|[x, y, _]| [x, y])
    );
    for (method, mut scene) in small_scenes() {
        scene.contact = Default::default();
        scene.gravity = Some(vec![0.0; 2]);
        scene.collider[0].keys.clear();
        scene.collider[0].position = Some(vec![0.0, 5.0]);
        scene.collider.extend(Scene::from_toml(&text).unwrap().collider);

        // On the GPU, one method for each kind of kernel.
        let is_on_gpu = ["full", "pca", "handles", "enriched", "warp"].contains(&method);
        for backend in [Backend::Cpu].into_iter().chain(is_on_gpu.then(gpu)) {
            let mut simulation = start(&scene, &backend);
            let facets = Facets::new([&*simulation.stage(1).bodies[0].mesh, &spike]);
            for step in 1..=6 {
                simulation.step().unwrap();
                let tip = DVec3::new(-0.21, 0.203 - 0.2 * simulation.time(), 0.0);
                let placed = SPIKE.map(|corner| tip + DVec3::from(corner)).into();
                assert_eq!(facets.intersections(&[positions(&mut simulation), placed]), 0, "{method} in step {step}");
            }
            let force = reaction(&mut simulation, "spike")[0];
            assert!(force.y > 50.0, "{method}: {force} on {backend:?}");
        }
    }
}

#[test]
fn a_step_that_runs_out_of_iterations_stops_short_of_a_spike() {
    let tool = &TOOLS[4];
    let text = format!(
        "gravity = [0, 0, 0]\nsolver.iterations = 2
        [[body]]\nmesh = {{ shape = 'box', size = [0.2, 0.1, 0.2], cells = 192 }}\ntranslate = [0.02, -0.15, 0.03]\nvelocity = [0, 4, 0]
        [[collider]]\nrotate = {:?}\n{}",
        tool.degrees, tool.keys
    );
    for backend in backends() {
        let mut simulation = start(&scene(&text), &backend);
        let facets = Facets::new([&*simulation.stage(1).bodies[0].mesh, &tool.solid()]);
        for step in 0..8 {
            simulation.step().unwrap();
            assert_eq!(facets.intersections(&[positions(&mut simulation), tool.corners()]), 0, "in step {step}");
        }
        assert!(simulation.statistics().unwrap().unconverged_steps > 0);
        assert!(centre(&mut simulation).y < -0.05);
    }
}

#[test]
fn a_probe_that_starts_in_a_body_is_reported() {
    let mut scene = TOOLS[0].scene();
    scene.collider[0].position = Some(vec![0.013, 0.02, 0.026]);
    let warnings = start(&scene, &Backend::Cpu).statistics().unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains("starts with tool through its surface")), "{warnings:?}");
}
