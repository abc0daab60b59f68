//! What there is to draw, in studio coordinates: `y` up, and the bodies at rest a unit across about the origin.

use glam::{Affine3A, DQuat, DVec3, DVec4, Quat, Vec3};

use super::texture::Texture;
use crate::io::frames::skin::Skin;
use crate::io::{Frame, Prop, Stage};
use crate::mesh::Bounds;

pub(super) struct Cast {
    /// The bodies, then the props that have surfaces.
    pub(super) models: Vec<Model>,
    /// Whether the scene is 2D.
    pub(super) flat: bool,
    /// The sides of the box around the bodies at rest.
    pub(super) rest_size: Vec3,
    /// Which of the stage's props are planes.
    planes: Vec<usize>,
    prop_count: usize,
    centre: DVec3,
    scale: f64,
    upright: DQuat,
}

pub(super) struct Model {
    pub(super) skin: Skin,
    /// One for each of the skin's looks.
    pub(super) textures: Vec<Option<Texture>>,
    pub(super) hollow: bool,
    /// For a prop: its index on the stage, and its shape in its own frame.
    rigid: Option<(usize, Pose)>,
}

pub(super) struct Pose {
    pub(super) positions: Vec<Vec3>,
    pub(super) normals: Vec<Vec3>,
}

/// The cast at one time.
pub(super) struct Shot {
    /// One for each model.
    pub(super) poses: Vec<Pose>,
    /// From each plane's own frame, where it is `y = 0`.
    pub(super) planes: Vec<Affine3A>,
}

impl Model {
    pub(super) fn is_body(&self) -> bool {
        self.rigid.is_none()
    }
}

impl Cast {
    pub(super) fn new(stage: &Stage) -> Self {
        let flat = stage.dimension() == 2;
        // A 2D scene is shown as it is drawn on paper, wherever gravity points.
        let up = DVec3::from(stage.up).try_normalize().filter(|_| !flat).unwrap_or(DVec3::Y);
        // Gravity that is only tilted stands for a slope, so the nearest axis is up.
        let axis = DVec3::AXES[up.abs().max_position()];
        let upright = DQuat::from_rotation_arc(axis * axis.dot(up).signum(), DVec3::Y);
        let bounds = Bounds::around(stage.bodies.iter().flat_map(|body| body.mesh.bounds().map(DVec3::from)));
        let scale = bounds.size().length().recip();

        let model = |skin: Skin, hollow, rigid| {
            let textures = skin.looks.iter().map(|look| look.texture.as_deref().and_then(Texture::decode)).collect();
            Model { skin, textures, hollow, rigid }
        };
        let mut models: Vec<_> =
            Skin::of_bodies(&stage.bodies, true).into_iter().map(|s| model(s, false, None)).collect();
        let mut planes = Vec::new();
        for (index, prop) in stage.props.iter().enumerate() {
            match prop {
                Prop::Plane => planes.push(index),
                Prop::Solid(surface) | Prop::Hollow(surface) => {
                    let (skin, positions, normals) = Skin::of_prop(surface);
                    let positions = positions.iter().map(|p| (p * scale).as_vec3()).collect();
                    models.push(model(
                        skin,
                        matches!(prop, Prop::Hollow(_)),
                        Some((index, Pose { positions, normals })),
                    ));
                }
            }
        }
        let rest_size = (upright * bounds.size() * scale).abs().as_vec3();
        Self { models, flat, rest_size, planes, prop_count: stage.props.len(), centre: bounds.centre(), scale, upright }
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = &Skin> {
        self.models.iter().filter(|model| model.is_body()).map(|model| &model.skin)
    }

    pub(super) fn record_len(&self) -> usize {
        7 * self.prop_count + 6 * self.bodies().map(Skin::vertex_count).sum::<usize>()
    }

    /// A frame as numbers to spool: the props' poses, then each body's positions and normals.
    pub(super) fn record(&self, frame: &Frame) -> Vec<f32> {
        // Bounded, so that a run that blew up still has a picture.
        let place = |p: DVec3| (self.upright * (p - self.centre) * self.scale).clamp_length_max(1e9).as_vec3();
        let mut record = Vec::with_capacity(self.record_len());
        for &(position, rotation) in &frame.prop_poses {
            record.extend(place(position.into()).to_array());
            record.extend(
                (self.upright * DQuat::from_vec4(DVec4::from(rotation).normalize_or(DVec4::W))).as_quat().to_array(),
            );
        }
        let upright = self.upright.as_quat();
        for (skin, body) in self.bodies().zip(&frame.bodies) {
            let (positions, normals) = skin.pose(body);
            let vectors = positions.into_iter().map(place).chain(normals.into_iter().map(|normal| upright * normal));
            record.extend(vectors.flat_map(|vector| vector.to_array()));
        }
        record
    }

    /// The shot at the start of `record`.
    pub(super) fn shot(&self, record: &[f32]) -> Shot {
        let frame_of = |prop: usize| {
            let pose = &record[7 * prop..];
            Affine3A::from_rotation_translation(Quat::from_slice(&pose[3..]), Vec3::from_slice(pose))
        };
        let mut vectors = record[7 * self.prop_count..].chunks_exact(3).map(Vec3::from_slice);
        let pose = |model: &Model| match &model.rigid {
            Some((prop, own)) => {
                let frame = frame_of(*prop);
                Pose {
                    positions: own.positions.iter().map(|&p| frame.transform_point3(p)).collect(),
                    normals: own.normals.iter().map(|&normal| frame.transform_vector3(normal)).collect(),
                }
            }
            None => {
                let mut take = || vectors.by_ref().take(model.skin.vertex_count()).collect();
                Pose { positions: take(), normals: take() }
            }
        };
        Shot {
            poses: self.models.iter().map(pose).collect(),
            planes: self.planes.iter().map(|&k| frame_of(k)).collect(),
        }
    }
}
