//! Bodies whose bones follow a clip.

use std::f64::consts::FRAC_PI_2;

use base64::Engine;
use glam::{DQuat, DVec3, dvec3};
use serde_json::{Value, json};
use supple::scene::MeshSource;
use supple::{Backend, Scene, Simulation};

use crate::common::{advance, backends, gpu, reaction, scene, start, start_with, train, with_method};
use crate::readouts::check_buffers;

/// The arm lies along `x` from 0 to 1, and its elbow is here.
const ELBOW: DVec3 = dvec3(0.5, 0.0, 0.0);
/// A rigid hand on the forearm has its origin here.
const WRIST: DVec3 = dvec3(1.0, 0.0, 0.0);
const HALF_WIDTH: f64 = 0.15;
/// The elbow turns evenly from the first to the second, in this time.
const ANGLES: [f64; 2] = [0.3, FRAC_PI_2];
const DURATION: f64 = 0.2;

/// The forearm's share of a point of the skin.
fn forearm_weight(x: f64) -> f64 {
    (2.0 * x - 0.5).clamp(0.0, 1.0)
}

/// The vertices and the triangles of a closed bar along `x`, with a ring of vertices at each of the `stations`.
fn bar(stations: &[f64]) -> (Vec<DVec3>, Vec<u32>) {
    let ring = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    let points = stations.iter().flat_map(|&x| ring.map(|[y, z]| dvec3(x, HALF_WIDTH * y, HALF_WIDTH * z)));
    let last = 4 * (stations.len() as u32 - 1);
    let sides = (0..last).map(|corner| {
        let next = corner / 4 * 4 + (corner + 1) % 4;
        [corner, next, next + 4, corner + 4]
    });
    let quads = sides.chain([[3, 2, 1, 0], [last, last + 1, last + 2, last + 3]]);
    (points.collect(), quads.flat_map(|[a, b, c, d]| [a, b, c, a, c, d]).collect())
}

/// Adds an accessor with a buffer of its own, and returns its index.
fn accessor<T: bytemuck::Pod>(file: &mut Value, items: &[T], component: u32, kind: &str) -> usize {
    let bytes: &[u8] = bytemuck::cast_slice(items);
    let uri = format!("data:application/octet-stream;base64,{}", base64::prelude::BASE64_STANDARD.encode(bytes));
    let index = file["buffers"].as_array().unwrap().len();
    let entries = [
        ("buffers", json!({ "uri": uri, "byteLength": bytes.len() })),
        ("bufferViews", json!({ "buffer": index, "byteLength": bytes.len() })),
        ("accessors", json!({ "bufferView": index, "componentType": component, "type": kind, "count": items.len() })),
    ];
    for (list, entry) in entries {
        file[list].as_array_mut().unwrap().push(entry);
    }
    index
}

fn primitive(file: &mut Value, points: &[DVec3], indices: &[u32]) -> Value {
    let points: Vec<_> = points.iter().map(|point| point.as_vec3()).collect();
    let positions = accessor(file, &points, 5126, "VEC3");
    json!({ "attributes": { "POSITION": positions }, "indices": accessor(file, indices, 5125, "SCALAR") })
}

/// A skinned arm with a rigid hand. The forearm's weights are in a second set, and the clip has no name.
fn arm_file() -> Value {
    let mut file = json!({ "asset": { "version": "2.0" }, "buffers": [], "bufferViews": [], "accessors": [] });
    let (points, indices) = bar(&[0.0, 0.25, 0.5, 0.75, 1.0]);
    let mut arm = primitive(&mut file, &points, &indices);
    for bone in 0..2_u8 {
        let weight = |point: &DVec3| if bone == 1 { forearm_weight(point.x) } else { 1.0 - forearm_weight(point.x) };
        let weights: Vec<[f32; 4]> = points.iter().map(|point| [weight(point) as f32, 0.0, 0.0, 0.0]).collect();
        let joints = vec![[bone, 0, 0, 0]; points.len()];
        arm["attributes"][format!("JOINTS_{bone}")] = accessor(&mut file, &joints, 5121, "VEC4").into();
        arm["attributes"][format!("WEIGHTS_{bone}")] = accessor(&mut file, &weights, 5126, "VEC4").into();
    }
    let (points, indices) = bar(&[-0.05, 0.2]);
    let hand = primitive(&mut file, &points, &indices);
    file["meshes"] = json!([{ "primitives": [arm] }, { "primitives": [hand] }]);
    file["nodes"] = json!([
        { "children": [1] },
        { "translation": ELBOW.to_array(), "children": [2] },
        { "translation": (WRIST - ELBOW).to_array(), "mesh": 1 },
        { "mesh": 0, "skin": 0 },
    ]);

    let inverse_binds = [DVec3::ZERO, -ELBOW].map(|shift| glam::Mat4::from_translation(shift.as_vec3()));
    file["skins"] =
        json!([{ "joints": [0, 1], "inverseBindMatrices": accessor(&mut file, &inverse_binds, 5126, "MAT4") }]);
    let times = accessor(&mut file, &[0.0, DURATION as f32], 5126, "SCALAR");
    let rotations = accessor(&mut file, &ANGLES.map(|angle| DQuat::from_rotation_z(angle).as_quat()), 5126, "VEC4");
    file["animations"] = json!([{
        "samplers": [{ "input": times, "output": rotations }],
        "channels": [{ "sampler": 0, "target": { "node": 1, "path": "rotation" } }],
    }]);
    file
}

/// The scene of a `file`, with more `keys` of its body and what follows them.
fn scene_of(file: &Value, young: f64, keys: &str) -> Scene {
    let mut scene = scene(&format!(
        "gravity = [0, 0, 0]\nintegrator = 'bdf2'\ndt = 0.02\nsteps = 20\n[[body]]\nmesh = 'arm.gltf'\ncells = 500\n\
         refine = false\nanimation = 0\nmaterial.young = {young}\ndamping.stiffness = 0.005\n{keys}"
    ));
    scene.body[0].mesh = MeshSource::Contents("arm.gltf".into(), file.to_string().into_bytes().into());
    scene
}

/// A ball that comes down on the upper arm.
const BALL: &str = "[[collider]]\nname = 'ball'\nshape = 'sphere'\nradius = 0.12\n\
                    keys = [{ time = 0, position = [0.2, 0, 0.3] }, { time = 0.3, position = [0.2, 0, 0.23] }]";

/// The secondary displacements of all of so many `steps`, none of which may be a motion of the bones.
fn secondary_motion(simulation: &mut Simulation, steps: usize) -> Vec<DVec3> {
    let body = simulation.bodies().next().unwrap();
    let mut displacements = Vec::new();
    for _ in 0..steps {
        simulation.step().unwrap();
        let motion = simulation.secondary_motion(body).unwrap();
        assert!(motion.size_in_rig_space < 1e-4, "{} of {}", motion.size_in_rig_space, motion.size);
        displacements.extend(motion.displacements.into_iter().map(DVec3::from));
    }
    assert_eq!(simulation.statistics().unwrap().unconverged_steps, 0);
    displacements
}

fn relative_error(found: &[DVec3], truth: &[DVec3]) -> f64 {
    let miss: f64 = found.iter().zip(truth).map(|(found, truth)| found.distance_squared(*truth)).sum();
    (miss / truth.iter().map(|truth| truth.length_squared()).sum::<f64>()).sqrt()
}

fn drawn(simulation: &mut Simulation) -> Vec<DVec3> {
    let (positions, _) = simulation.frame(false).unwrap().bodies.remove(0).surface.unwrap();
    positions.into_iter().map(|position| glam::Vec3::from(position).as_dvec3()).collect()
}

/// Fails unless every drawn vertex is one of the arm's, skinned with its elbow at this `angle`.
#[track_caller]
fn assert_skinned(simulation: &mut Simulation, angle: f64) {
    let turned = |point: DVec3| ELBOW + DQuat::from_rotation_z(angle) * (point - ELBOW);
    let arm = bar(&[0.0, 0.25, 0.5, 0.75, 1.0]).0.into_iter().map(|p| p.lerp(turned(p), forearm_weight(p.x)));
    let skinned: Vec<DVec3> = arm.chain(bar(&[-0.05, 0.2]).0.into_iter().map(|point| turned(point + WRIST))).collect();
    for position in drawn(simulation) {
        let miss = skinned.iter().map(|point| point.distance(position)).fold(f64::INFINITY, f64::min);
        assert!(miss < 1e-4, "{position} is {miss} off at {angle}");
    }
}

#[test]
fn stiff_flesh_keeps_the_artists_animation() {
    for backend in backends() {
        let mut simulation = start(&scene_of(&arm_file(), 1e8, ""), &backend);
        assert_skinned(&mut simulation, ANGLES[0]);
        advance(&mut simulation, 5);
        let halfway = simulation.save().unwrap();
        advance(&mut simulation, 8);
        assert_skinned(&mut simulation, ANGLES[1]);

        simulation.restore(&halfway).unwrap();
        assert_skinned(&mut simulation, ANGLES[0].midpoint(ANGLES[1]));
        let energy = simulation.statistics().unwrap().energy.unwrap();
        assert!(energy.elastic < 1e-3 * energy.kinetic && energy.work.is_none(), "{energy:?}");
        simulation.reset().unwrap();
        assert_skinned(&mut simulation, ANGLES[0]);
    }
}

#[test]
fn soft_flesh_jiggles_and_is_dented_alike_on_both_backends() {
    let scene = scene_of(&arm_file(), 2e4, BALL);
    let [on_cpu, on_gpu] = backends().map(|backend| {
        let mut simulation = start(&scene, &backend);
        let motion = secondary_motion(&mut simulation, 16);
        assert!(reaction(&mut simulation, "ball")[0].z > 1.0);
        if backend.gpu().is_some() {
            check_buffers(&mut simulation, "the arm");
        }
        motion
    });
    assert!(relative_error(&on_gpu, &on_cpu) < 0.03, "{}", relative_error(&on_gpu, &on_cpu));

    // The ball goes along `z`, and the clip across it.
    assert!(on_cpu.iter().any(|motion| motion.z < -0.02));
    assert!(on_cpu.iter().any(|motion| motion.x.abs() > 0.02));
}

#[test]
fn a_reduced_character_follows_full_order() {
    let scene = scene_of(&arm_file(), 2e4, "train = { size = 16, runs = 2 }");
    let truth = secondary_motion(&mut start(&scene, &Backend::Cpu), 16);
    let reduced = with_method(&scene, "pca");
    let model = train(&reduced);
    for backend in [Backend::Cpu, gpu()] {
        let error = relative_error(&secondary_motion(&mut start_with(&reduced, &model, &backend), 16), &truth);
        assert!(error < 0.2, "{error}");
    }
}

#[test]
fn what_a_character_cannot_do_is_named() {
    let fails = |scene: Scene, expected: &str| {
        let message = Simulation::new(&scene, Backend::Cpu).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    };
    let keys = [
        ("method = 'warp'", "`warp` does not take an `animation`; these do: full, modal, pca, auto"),
        ("pin = [{ box = [[-1, -1, -1], [0.1, 1, 1]] }]", "cannot have a `pin`"),
        ("playback.speed = 0", "`playback.speed` must be above zero"),
        ("[contact]\nself = true", "`contact.self` rules that out"),
    ];
    for (key, expected) in keys {
        fails(scene_of(&arm_file(), 1e4, key), expected);
    }

    let damages = [
        ("/skins", json!([]), "no mesh of its scene has a skin"),
        ("/animations", json!([]), "the file has no animations"),
        ("/animations/0/samplers/0/output", json!(3), "animations[0]: channels[0]: accessors[3] has 20 values"),
        ("/animations/0/channels/0/target/node", json!(9), "there is no nodes[9]"),
        ("/accessors/3/count", json!(7), "accessors[3] has 7 entries for 20 vertices"),
        ("/skins/0/joints", json!([0]), "there is no joints[1]"),
    ];
    for (place, value, expected) in damages {
        let mut file = arm_file();
        *file.pointer_mut(place).unwrap() = value;
        fails(scene_of(&file, 1e4, ""), expected);
    }

    let mut misnamed = scene_of(&arm_file(), 1e4, "");
    misnamed.body[0].animation = Some("run".into());
    fails(misnamed, "there is no clip `run`; the file has `0` (unnamed)");
    fails(scene("[[body]]\nmesh = { shape = 'ball', radius = 1 }\nanimation = 'run'"), "needs a skinned glTF");
}
