//! Animated binary glTF: a morph target a frame for each body, and a moving node for each prop.

use std::io;
use std::path::Path;

use glam::{DQuat, DVec3, Quat, Vec3};
use serde_json::{Value, json};

use super::gltf_document::{Document, VERTICES};
use super::skin::{Skin, plain_look};
use super::spool::Spool;
use super::{Frame, FrameWriter, Prop, Stage};
use crate::Result;
use crate::io::atomic::PendingFile;
use crate::mesh::{Bounds, Look, Surface};

/// Players keep morph targets in the layers of a texture, of which WebGL promises 256, and their
/// weights in uniforms, of which it promises 256 in all.
const MOST_TARGETS: usize = 200;

/// Path tracers, such as Blender's Cycles, do not cull the near side of a container. Bodies must show through it.
const CONTAINER_OPACITY: f32 = 0.25;

/// Lighter than other props and the ground, which lie on a container in 2D.
const CONTAINER_COLOR: [f32; 3] = [0.9, 0.91, 0.92];

struct Glb {
    file: PendingFile,
    /// Each record has, for each body, its positions and then its normals; then each prop's pose.
    spool: Spool,
    stage: Stage,
    skins: Vec<Skin>,
    bounds: Bounds,
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    Ok(Box::new(Glb {
        file: PendingFile::create(path)?,
        spool: Spool::beside(path, stage.frames.saturating_sub(1).div_ceil(MOST_TARGETS))?,
        stage: stage.clone(),
        skins: Skin::of_bodies(&stage.bodies, true),
        bounds: Bounds::around([]),
    }))
}

impl FrameWriter for Glb {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        let mut record = Vec::new();
        for (skin, body) in self.skins.iter().zip(&frame.bodies) {
            let (positions, normals) = skin.pose(body);
            self.bounds = self.bounds.including(positions.iter().copied());
            record.extend(positions.iter().map(|p| p.as_vec3()).chain(normals).flat_map(|v| v.to_array()));
        }
        for &(position, rotation) in &frame.prop_poses {
            record.extend(position.map(|x| x as f32));
            record.extend(glam::DVec4::from(rotation).normalize_or(glam::DVec4::W).as_vec4().to_array());
        }
        self.spool.push(frame.time, &record)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let path = self.file.path().to_owned();
        let document = self.assemble(&path).map_err(|cause| crate::Error::write(&path, cause))?;
        self.file.write(|out| document.write(out))?;
        self.file.commit()
    }
}

/// Values over time for one property of a node.
struct Track {
    node: usize,
    property: &'static str,
    accessor: usize,
}

impl Glb {
    fn assemble(&mut self, path: &Path) -> io::Result<Document> {
        let mut document = Document::beside(path)?;
        let count = self.spool.times().len();

        // One pass over the frames gives the morph targets and the props' poses.
        let first = self.spool.read(0).map_err(io::Error::other)?;
        let body_floats = first.len() - 7 * self.stage.props.len();
        let (mut shapes, mut poses) = (vec![Vec::new(); self.skins.len()], vec![Vec::new(); self.stage.props.len()]);
        for index in 0..count {
            let mut record = self.spool.read(index).map_err(io::Error::other)?;
            let (bodies, props) = record.split_at_mut(body_floats);
            if index > 0 {
                bodies.iter_mut().zip(&first).for_each(|(x, first)| *x -= first);
            }
            let mut vectors: &[Vec3] = bytemuck::cast_slice(bodies);
            for (skin, shapes) in self.skins.iter().zip(&mut shapes) {
                let n = skin.vertex_count();
                shapes.push(document.attributes(&vectors[..n], &vectors[n..2 * n])?);
                vectors = &vectors[2 * n..];
            }
            for (pose, poses) in props.chunks_exact(7).zip(&mut poses) {
                poses.push((Vec3::from_slice(pose), Quat::from_slice(&pose[3..])));
            }
        }

        // Each body is a node, whose morph targets are named by their times.
        let seconds = key_times(self.spool.times());
        let target_names: Vec<_> = seconds[1..].iter().map(|time| format!("{time} s")).collect();
        let (mut nodes, mut tracks) = (Vec::new(), Vec::new());
        for ((skin, body), shapes) in self.skins.iter().zip(&self.stage.bodies).zip(&shapes) {
            let primitives = add_primitives(&mut document, skin, shapes, true)?;
            let mut mesh = json!({ "name": body.name, "primitives": primitives });
            if count > 1 {
                mesh["extras"] = json!({ "targetNames": target_names });
            }
            let mesh = document.add("meshes", mesh);
            nodes.push(document.add("nodes", json!({ "name": body.name, "mesh": mesh })));
        }
        if count > 1 {
            // At frame k only target k − 1 is on.
            let weights: Vec<_> = (0..count).flat_map(|k| (1..count).map(move |on| f32::from(on == k))).collect();
            let accessor = document.floats(&weights, 1, None)?;
            tracks.extend(nodes.iter().map(|&node| Track { node, property: "weights", accessor }));
        }
        for (index, poses) in poses.iter().enumerate() {
            nodes.extend(self.add_prop(&mut document, index, poses, &mut tracks)?);
        }
        document.add("scenes", json!({ "nodes": nodes }));
        if !tracks.is_empty() {
            add_animation(&mut document, &seconds, &tracks)?;
        }
        Ok(document)
    }

    fn add_prop(
        &self,
        document: &mut Document,
        index: usize,
        poses: &[(Vec3, Quat)],
        tracks: &mut Vec<Track>,
    ) -> io::Result<Option<usize>> {
        let prop = &self.stage.props[index];
        let name = self.stage.prop_names.get(index).map_or("collider", String::as_str);
        let (position, rotation) = poses[0];
        let flat = self.stage.dimension() == 2;
        let mut surface = match prop {
            Prop::Plane => self.ground(position.as_dvec3(), rotation.as_dquat()),
            Prop::Solid(surface) | Prop::Hollow(surface) => surface.clone(),
        };
        if surface.triangles.is_empty() {
            return Ok(None);
        }
        match prop {
            Prop::Hollow(_) if flat => {
                surface.vertices.iter_mut().for_each(|p| p.z -= self.bounds.size().length() / 100.0)
            }
            // Facing inwards, the near side is culled.
            Prop::Hollow(_) => surface.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2)),
            _ => {}
        }
        let (mut skin, positions, normals) = Skin::of_prop(&surface);
        match prop {
            Prop::Plane => skin.looks = vec![plain_look("ground", [0.7, 0.72, 0.75])],
            Prop::Hollow(_) => skin.looks = vec![container_look(flat)],
            Prop::Solid(_) => {}
        }
        let positions: Vec<_> = positions.iter().map(|p| p.as_vec3()).collect();
        let attributes = document.attributes(&positions, &normals)?;
        let primitives = add_primitives(document, &skin, &[attributes], flat)?;
        let mesh = document.add("meshes", json!({ "name": name, "primitives": primitives }));
        let (translation, rotation) = (position.to_array(), rotation.to_array());
        let node = json!({ "name": name, "mesh": mesh, "translation": translation, "rotation": rotation });
        let node = document.add("nodes", node);
        if poses.iter().any(|pose| *pose != poses[0]) {
            let positions: Vec<_> = poses.iter().flat_map(|pose| pose.0.to_array()).collect();
            let rotations: Vec<_> = poses.iter().flat_map(|pose| pose.1.to_array()).collect();
            tracks.push(Track { node, property: "translation", accessor: document.floats(&positions, 3, None)? });
            tracks.push(Track { node, property: "rotation", accessor: document.floats(&rotations, 4, None)? });
        }
        Ok(Some(node))
    }

    /// A piece of a plane that lies under the whole motion: a square, or a strip in 2D.
    fn ground(&self, position: DVec3, rotation: DQuat) -> Surface {
        let centre = (rotation.inverse() * (self.bounds.centre() - position)).with_y(0.0);
        let reach = self.bounds.size().length();
        let [near, far] = match self.stage.dimension() {
            2 => [DVec3::NEG_Y * reach / 50.0, DVec3::ZERO],
            _ => [DVec3::Z * reach, DVec3::NEG_Z * reach],
        };
        let side = DVec3::X * reach;
        let vertices = [near - side, near + side, far + side, far - side].map(|corner| centre + corner).to_vec();
        Surface { vertices, triangles: vec![[0, 1, 2], [0, 2, 3]], ..Surface::default() }
    }
}

/// A flat container lies behind the bodies, so only one with depth is translucent.
fn container_look(flat: bool) -> Look {
    let mut look = plain_look("container", CONTAINER_COLOR);
    if !flat {
        look.color[3] = CONTAINER_OPACITY;
    }
    look
}

/// A primitive for each look. The first of `shapes` is the base, and the others are morph targets.
fn add_primitives(document: &mut Document, skin: &Skin, shapes: &[Value], double_sided: bool) -> io::Result<Value> {
    let mut attributes = shapes[0].clone();
    if !skin.uvs.is_empty() {
        let uvs: Vec<_> = skin.uvs.iter().flat_map(|uv| uv.as_vec2().to_array()).collect();
        attributes["TEXCOORD_0"] = document.floats(&uvs, 2, VERTICES)?.into();
    }
    let mut primitives = Vec::new();
    for (look, triangles) in skin.by_look() {
        let (indices, material) = (document.indices(&triangles)?, document.material(&skin.looks[look], double_sided)?);
        let mut primitive = json!({ "attributes": attributes, "indices": indices, "material": material });
        if shapes.len() > 1 {
            primitive["targets"] = shapes[1..].into();
        }
        primitives.push(primitive);
    }
    Ok(primitives.into())
}

/// The times of keys must start at zero or later and rise strictly, also in single precision.
fn key_times(times: &[f64]) -> Vec<f32> {
    let mut seconds = vec![0.0f32];
    for time in &times[1..] {
        seconds.push(((time - times[0]) as f32).max(seconds[seconds.len() - 1].next_up()).max(f32::MIN_POSITIVE));
    }
    seconds
}

fn add_animation(document: &mut Document, seconds: &[f32], tracks: &[Track]) -> io::Result<()> {
    let input = document.floats(seconds, 1, None)?;
    let samplers: Vec<_> = tracks.iter().map(|track| json!({ "input": input, "output": track.accessor })).collect();
    let channel =
        |(k, track): (usize, &Track)| json!({ "sampler": k, "target": { "node": track.node, "path": track.property } });
    let channels: Vec<_> = tracks.iter().enumerate().map(channel).collect();
    document.add("animations", json!({ "name": "simulation", "samplers": samplers, "channels": channels }));
    Ok(())
}
