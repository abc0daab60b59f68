//! What pins, forces and springs take hold of does not depend on the mesh.

use std::sync::Arc;

use glam::DVec3;
use supple::mesh::{Mesh, Shape};
use supple::scene::MeshSource;
use supple::{Backend, Scene, Simulation};

use crate::common::*;

/// A bar of 0.2 × 0.02 × 0.02 m from the origin, or its outline in 2D, whose cells crowd toward `y = 0`.
fn graded_bar(dimension: usize, body: &str) -> Scene {
    let size = ["[1, 1]", "[1, 1, 1]"][dimension - 2];
    let shape: Shape = toml::from_str(&format!("shape = 'box'\nsize = {size}\ncells = 160")).unwrap();
    let cube = shape.mesh().unwrap();
    let depth = |z: f64| if dimension == 2 { 0.0 } else { 0.02 * (z + 0.5) };
    let graded = cube.vertices().iter().map(|&[x, y, z]| [0.2 * (x + 0.5), 0.02 * (y + 0.5).powi(3), depth(z)]);
    let mesh = Mesh::new(dimension, graded.collect(), cube.cells().flatten().copied().collect()).unwrap();

    let text = format!(
        "integrator = 'static'\ngravity = [0, 0, 0]\n[[body]]\nmesh = 'unread'
        material = {{ law = 'linear', young = 1e6, poisson = 0 }}\npin = [{{ box = [[-1, -1, -1], [0, 1, 1]] }}]\n{body}"
    );
    let flat = text.replace(", 0]", "]").replace(", -1]", "]").replace(", 1]", "]");
    let mut scene = scene(if dimension == 2 { &flat } else { &text });
    scene.body[0].mesh = MeshSource::Mesh(Arc::new(mesh));
    scene
}

#[test]
fn a_pull_on_a_graded_face_stretches_a_bar_and_does_not_bend_it() {
    for (dimension, order) in [(2, 1), (2, 2), (3, 1), (3, 2)] {
        let stiffness = 1e6 * if dimension == 2 { 0.02 } else { 4e-4 } / 0.2;
        // The box also holds the nodes in the middle of the last cells.
        let end = format!("box = [[{}, -1, -1], [1, 1, 1]]", if dimension == 2 { 0.185 } else { 0.16 });
        let loads = [
            format!("force = [{{ {end}, force = [{}, 0, 0] }}]", 0.01 * stiffness),
            format!(
                "spring = [{{ {end}, stiffness = {stiffness}, keys = [{{ time = 1, translate = [0.02, 0, 0] }}] }}]"
            ),
        ];
        for load in loads {
            let frames = run(&graded_bar(dimension, &format!("order = {order}\n{load}")), &Backend::Cpu, 1);
            let stretched = frames[0].iter().map(|rest| rest + 0.05 * rest.x * DVec3::X).collect();
            assert!(error(&frames, &[frames[0].clone(), stretched]) < 1e-6, "{dimension}D, order {order}: {load}");
        }
    }
}

#[test]
fn a_force_on_a_volume_is_shared_by_mass() {
    let mut scene = graded_bar(3, "force = [{ box = [[-1, -1, -1], [1, 1, 1]], force = [0, 0.01, 0] }]");
    scene.integrator = Default::default();
    scene.body[0].pin.clear();
    let frames = run(&scene, &Backend::Cpu, 1);
    let step = 0.01 / 0.08 * scene.dt.powi(2) * DVec3::Y;
    assert!(frames[0].iter().zip(&frames[1]).all(|(rest, now)| (now - rest).distance(step) < 1e-6 * step.y));
}

#[test]
fn indices_and_groups_of_a_surface_are_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let corner = |k: u32| {
        format!("v {} {} {}\n", 0.05 * f64::from(k & 1), 0.2 * f64::from(k >> 2), 0.05 * f64::from(k >> 1 & 1))
    };
    let faces = "g sides\nf 1 2 4 3\nf 1 5 6 2\nf 2 6 8 4\nf 4 8 7 3\nf 3 7 5 1\ng lid\nf 5 7 8 6\n";
    std::fs::write(folder.path().join("post.obj"), (0..8).map(corner).collect::<String>() + faces).unwrap();
    std::fs::write(folder.path().join("top.bou"), "5, 6, 7, 8,\n").unwrap();
    let post = |selection: &str| {
        let mut scene = scene(&format!("[[body]]\nmesh = 'post.obj'\ncells = 600\npin = [{{ {selection} }}]"));
        scene.path = Some(folder.path().join("scene.toml"));
        scene
    };

    for selection in ["vertices = [4, 5, 6, 7]", "file = 'top.bou'", "set = 'lid'", "box = [[-1, 0.2, -1], [1, 1, 1]]"]
    {
        let frames = run(&post(selection), &Backend::Cpu, 2);
        let is_held = |vertex: &usize| frames[2][*vertex] == frames[0][*vertex];
        let (held, free): (Vec<usize>, Vec<usize>) = (0..frames[0].len()).partition(is_held);
        assert!(held.len() > 8 && held.iter().all(|&vertex| frames[0][vertex].y > 0.185), "{selection}");
        assert!(free.iter().all(|&vertex| frames[0][vertex].y < 0.1995), "{selection}");
    }

    // A pull on the lid acts through its centre, so the foot feels no torque about that line.
    let mut pulled = post("name = 'foot', box = [[-1, -1, -1], [1, 0, 1]]");
    let lid = "force = [{ set = 'lid', force = [0, 0.01, 0] }]";
    pulled.body[0].force = scene(&format!("[[body]]\nmesh = 'unread'\n{lid}")).body.remove(0).force;
    pulled.integrator = supple::scene::Integrator::Static;
    pulled.gravity = Some(vec![0.0; 3]);
    let mut simulation = start(&pulled, &Backend::Cpu);
    let rest = positions(&mut simulation);
    advance(&mut simulation, 1);
    let foot: Vec<DVec3> =
        rest.into_iter().zip(positions(&mut simulation)).filter(|(a, b)| a == b).map(|pair| pair.0).collect();
    let arm = DVec3::new(0.025, 0.2, 0.025) - foot.iter().sum::<DVec3>() / foot.len() as f64;
    let [force, torque] = reaction(&mut simulation, "foot");
    assert!(torque.distance(arm.cross(force)) < 1e-5 * force.length());

    for (selection, cause) in [("vertices = [8]", "the surface has 8"), ("set = 'lids'", "lid")] {
        let message = Simulation::new(&post(selection), Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_welded_vertex_is_found_by_its_old_index_and_overlapping_cells_are_refused() {
    let squares = |shift: f64| {
        let corners = |x: f64| [[x, 0.0, 0.0], [x + 1.0, 0.0, 0.0], [x + 1.0, 1.0, 0.0], [x, 1.0, 0.0]];
        let mesh = Mesh::new(2, [corners(0.0), corners(shift)].concat(), vec![0, 1, 2, 0, 2, 3, 4, 5, 6, 4, 6, 7]);
        let mut scene = scene("[[body]]\nmesh = 'unread'\npin = [{ vertices = [4, 7] }]");
        scene.body[0].mesh = MeshSource::Mesh(Arc::new(mesh.unwrap()));
        scene
    };
    let frames = run(&squares(1.0), &Backend::Cpu, 1);
    assert!([1, 2].iter().all(|&vertex| frames[1][vertex] == frames[0][vertex]) && frames[1][0] != frames[0][0]);
    assert!(Simulation::new(&squares(0.4), Backend::Cpu).unwrap_err().to_string().contains("cells overlap"));
}
