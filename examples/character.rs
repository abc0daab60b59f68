//! Writes the skinned toy of the demo `character`: `cargo run --example character fixtures/character.glb`.

use std::collections::BTreeMap;
use std::f32::consts::TAU;

use glam::{DVec3, Mat4, Quat, Vec3, vec3};
use serde_json::{Value, json};
use supple::mesh::Shape;

/// The cells of the figure whose boundary is the skin.
const CELLS: usize = 40_000;
/// The figure is 1 m high about the origin, and the toy stands on `y = 0`.
const LIFT: Vec3 = vec3(0.0, 0.5, 0.0);
/// A bone's weight falls by a factor of `e` over this distance from its flesh.
const FALLOFF: f32 = 0.025;
/// Each clip lasts a second, and ends as it begins.
const KEYS: usize = 31;

/// glTF's numbers for the types of components.
const BYTE: u32 = 5121;
const SHORT: u32 = 5123;
const FLOAT: u32 = 5126;

/// A capsule of flesh that turns about its `joint`.
struct Bone {
    name: &'static str,
    parent: Option<usize>,
    joint: Vec3,
    tip: Vec3,
    radius: f32,
}

const BONES: [Bone; 6] = [
    Bone { name: "trunk", parent: None, joint: vec3(0.0, -0.13, 0.0), tip: vec3(0.0, -0.02, 0.0), radius: 0.185 },
    Bone { name: "head", parent: Some(0), joint: vec3(0.0, 0.14, 0.0), tip: vec3(0.0, 0.3, 0.01), radius: 0.13 },
    Bone {
        name: "left arm",
        parent: Some(0),
        joint: vec3(0.17, 0.06, 0.0),
        tip: vec3(0.36, -0.03, 0.03),
        radius: 0.06,
    },
    Bone {
        name: "right arm",
        parent: Some(0),
        joint: vec3(-0.17, 0.06, 0.0),
        tip: vec3(-0.36, -0.03, 0.03),
        radius: 0.06,
    },
    Bone {
        name: "left leg",
        parent: Some(0),
        joint: vec3(0.11, -0.26, 0.0),
        tip: vec3(0.16, -0.41, 0.02),
        radius: 0.08,
    },
    Bone {
        name: "right leg",
        parent: Some(0),
        joint: vec3(-0.11, -0.26, 0.0),
        tip: vec3(-0.16, -0.41, 0.02),
        radius: 0.08,
    },
];

/// The shift of the trunk, and the rotation of each bone.
struct Pose {
    shift: Vec3,
    rotations: [Quat; BONES.len()],
}

/// It hops from one foot to the other, and flaps its arms. `phase` goes once around.
fn dance(phase: f32) -> Pose {
    let sway = phase.sin();
    let flap = 0.3 - 0.6 * (2.0 * phase).cos();
    let trunk = Quat::from_rotation_z(-0.15 * sway) * Quat::from_rotation_y(0.3 * sway);
    let [head, left_arm, right_arm, left_leg, right_leg] =
        [0.25 * sway, flap, -flap, 0.45 * (-sway).max(0.0), -0.45 * sway.max(0.0)].map(Quat::from_rotation_z);
    Pose {
        shift: vec3(0.05 * sway, 0.12 * sway.abs(), 0.0),
        rotations: [trunk, head, left_arm, right_arm, left_leg, right_leg],
    }
}

/// It stands, and waves one arm.
fn wave(phase: f32) -> Pose {
    let mut rotations = [Quat::IDENTITY; BONES.len()];
    rotations[1] = Quat::from_rotation_z(-0.1 * phase.sin());
    rotations[2] = Quat::from_rotation_z(0.8 + 0.4 * (3.0 * phase).sin());
    Pose { shift: Vec3::ZERO, rotations }
}

/// A binary glTF under construction.
#[derive(Default)]
struct Glb {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Glb {
    /// Adds an accessor of `items`, and returns its index.
    fn add<T: bytemuck::Pod>(&mut self, items: &[T], component: u32, kind: &str) -> usize {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let index = self.views.len();
        self.views.push(json!({ "buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len() }));
        self.accessors
            .push(json!({ "bufferView": index, "componentType": component, "type": kind, "count": items.len() }));
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        index
    }

    fn set_bounds(&mut self, accessor: usize, least: &[f32], greatest: &[f32]) {
        self.accessors[accessor]["min"] = json!(least);
        self.accessors[accessor]["max"] = json!(greatest);
    }

    fn primitive(&mut self) -> supple::Result<Value> {
        // Keep the figure's boundary.
        let figure = Shape::Figure { height: 1.0, cells: CELLS }.mesh()?;
        let mut numbers = BTreeMap::new();
        let mut points = Vec::new();
        let mut indices = Vec::new();
        for vertex in figure.surface_triangles().into_flattened() {
            indices.push(*numbers.entry(vertex).or_insert_with(|| {
                points.push(DVec3::from(figure.vertices()[vertex as usize]).as_vec3());
                points.len() as u16 - 1
            }));
        }

        let (joints, weights): (Vec<_>, Vec<_>) = points.iter().map(|&point| influences(point)).unzip();
        let positions: Vec<Vec3> = points.iter().map(|&point| point + LIFT).collect();
        let position = self.add(&positions, FLOAT, "VEC3");
        let low = positions.iter().copied().fold(Vec3::MAX, Vec3::min);
        let high = positions.iter().copied().fold(Vec3::MIN, Vec3::max);
        self.set_bounds(position, &low.to_array(), &high.to_array());
        let joints = self.add(&joints, BYTE, "VEC4");
        let weights = self.add(&weights, FLOAT, "VEC4");
        Ok(json!({
            "attributes": { "POSITION": position, "JOINTS_0": joints, "WEIGHTS_0": weights },
            "indices": self.add(&indices, SHORT, "SCALAR"),
        }))
    }

    fn clip(&mut self, name: &str, pose_at: fn(f32) -> Pose) -> Value {
        let times: Vec<f32> = (0..KEYS).map(|key| key as f32 / (KEYS - 1) as f32).collect();
        let poses: Vec<Pose> = times.iter().map(|time| pose_at(TAU * time)).collect();
        let input = self.add(&times, FLOAT, "SCALAR");
        self.set_bounds(input, &[0.0], &[1.0]);

        let mut samplers = Vec::new();
        let mut channels = Vec::new();
        let mut add_channel = |node: usize, path: &str, output: usize| {
            channels.push(json!({ "sampler": samplers.len(), "target": { "node": node, "path": path } }));
            samplers.push(json!({ "input": input, "output": output }));
        };
        let places: Vec<Vec3> = poses.iter().map(|pose| BONES[0].joint + LIFT + pose.shift).collect();
        add_channel(0, "translation", self.add(&places, FLOAT, "VEC3"));
        for bone in 0..BONES.len() {
            let rotations: Vec<[f32; 4]> = poses.iter().map(|pose| pose.rotations[bone].into()).collect();
            add_channel(bone, "rotation", self.add(&rotations, FLOAT, "VEC4"));
        }
        json!({ "name": name, "samplers": samplers, "channels": channels })
    }

    /// The file, with the rest of its `json`.
    fn finish(self, mut json: Value) -> Vec<u8> {
        const HEADER_BYTES: usize = 28;
        json["buffers"] = json!([{ "byteLength": self.bytes.len() }]);
        json["bufferViews"] = self.views.into();
        json["accessors"] = self.accessors.into();
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |number: usize| (number as u32).to_le_bytes();
        let header =
            [*b"glTF", word(2), word(HEADER_BYTES + text.len() + self.bytes.len()), word(text.len()), *b"JSON"];
        [header.as_flattened(), &text, &word(self.bytes.len()), b"BIN\0", &self.bytes].concat()
    }
}

/// The four bones whose flesh is nearest to a `point`, and their weights.
fn influences(point: Vec3) -> ([u8; 4], [f32; 4]) {
    let nearness = BONES.map(|Bone { joint, tip, radius, .. }| {
        let along = ((point - joint).dot(tip - joint) / joint.distance_squared(tip)).clamp(0.0, 1.0);
        ((radius - point.distance(joint.lerp(tip, along))) / FALLOFF).exp()
    });
    let mut order: Vec<usize> = (0..BONES.len()).collect();
    order.sort_by(|&a, &b| nearness[b].total_cmp(&nearness[a]));
    let nearest: [usize; 4] = std::array::from_fn(|rank| order[rank]);
    let total: f32 = nearest.iter().map(|&bone| nearness[bone]).sum();
    (nearest.map(|bone| bone as u8), nearest.map(|bone| nearness[bone] / total))
}

/// A node for each bone, and then that of the mesh.
fn nodes() -> Vec<Value> {
    let mut nodes = Vec::new();
    for (index, bone) in BONES.iter().enumerate() {
        let origin = bone.parent.map_or(-LIFT, |parent| BONES[parent].joint);
        let mut node = json!({ "name": bone.name, "translation": (bone.joint - origin).to_array() });
        let children: Vec<usize> = (0..BONES.len()).filter(|&child| BONES[child].parent == Some(index)).collect();
        if !children.is_empty() {
            node["children"] = children.into();
        }
        nodes.push(node);
    }
    nodes.push(json!({ "name": "toy", "mesh": 0, "skin": 0 }));
    nodes
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of the .glb to write")?;
    let mut glb = Glb::default();
    let inverse_binds = BONES.map(|bone| Mat4::from_translation(-bone.joint - LIFT).to_cols_array());
    let json = json!({
        "asset": { "version": "2.0", "generator": "Supple" },
        "scene": 0,
        "scenes": [{ "nodes": [0, BONES.len()] }],
        "nodes": nodes(),
        "meshes": [{ "primitives": [glb.primitive()?] }],
        "skins": [{ "joints": Vec::from_iter(0..BONES.len()), "inverseBindMatrices": glb.add(&inverse_binds, FLOAT, "MAT4") }],
        "animations": [glb.clip("dance", dance), glb.clip("wave", wave)],
    });
    Ok(std::fs::write(path, glb.finish(json))?)
}
