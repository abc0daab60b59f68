//! A camera that orbits the scene. In 2D it pans.

use crate::io::Stage;
use glam::{DVec3, Mat4, Quat, Vec2, Vec3, Vec4, vec2, vec3};

/// The tangent of half the angle that the shorter side of a pane spans.
const HALF_SPAN: f32 = 0.3;

pub(super) struct Camera {
    target: Vec3,
    distance: f32,
    /// Yaw and pitch.
    angles: Vec2,
    upright: Quat,
    pub(super) is_flat: bool,
    /// Of a pane, in pixels.
    pub(super) size: Vec2,
}

impl Camera {
    /// Looks at the bodies, from far enough to see them move.
    pub(super) fn new(stage: &Stage) -> Self {
        let corners = stage.bodies.iter().flat_map(|body| body.mesh.bounds()).map(|p| DVec3::from(p).as_vec3());
        let (low, high) = corners.fold((Vec3::MAX, Vec3::MIN), |(low, high), p| (low.min(p), high.max(p)));
        let is_flat = stage.bodies[0].mesh.dimension() == 2;
        let up = if is_flat { Vec3::Y } else { DVec3::from(stage.up).as_vec3() };
        Self {
            target: low.midpoint(high),
            distance: if is_flat { 0.65 } else { 0.9 } * low.distance(high) / HALF_SPAN,
            angles: if is_flat { Vec2::ZERO } else { vec2(0.5, -0.4) },
            upright: Quat::from_rotation_arc(Vec3::Y, up),
            is_flat,
            size: Vec2::ONE,
        }
    }

    pub(super) fn distance(&self) -> f32 {
        self.distance
    }

    pub(super) fn orbit(&mut self, pixels: Vec2) {
        if self.is_flat {
            self.target -= self.shift(self.target, pixels);
        } else {
            self.angles -= 0.008 * pixels;
            self.angles.y = self.angles.y.clamp(-1.5, 1.5);
        }
    }

    pub(super) fn zoom(&mut self, notches: f32) {
        self.distance *= 0.9f32.powf(notches.clamp(-5.0, 5.0));
    }

    pub(super) fn view_from_world(&self) -> Mat4 {
        let back = Mat4::from_translation(vec3(0.0, 0.0, -self.distance));
        back * Mat4::from_quat(self.rotation().conjugate()) * Mat4::from_translation(-self.target)
    }

    /// Depth falls from 1 at the near plane to 0 at infinity.
    pub(super) fn clip_from_view(&self) -> Mat4 {
        let scale = 2.0 * self.focal_length() / self.size;
        Mat4::from_cols(Vec4::X * scale.x, Vec4::Y * scale.y, Vec4::NEG_W, Vec4::Z * 0.01 * self.distance)
    }

    /// The pixel of a pane that `point` falls on, and its depth.
    pub(super) fn project(&self, point: Vec3) -> Vec3 {
        let local = self.view_from_world().transform_point3(point);
        (0.5 * self.size + vec2(-local.x, local.y) * self.focal_length() / local.z).extend(-local.z)
    }

    /// How far `point` must go to move by `pixels` and keep its depth.
    pub(super) fn shift(&self, point: Vec3, pixels: Vec2) -> Vec3 {
        self.rotation() * vec3(pixels.x, -pixels.y, 0.0) * self.project(point).z / self.focal_length()
    }

    pub(super) fn eye(&self) -> Vec3 {
        self.target + self.rotation() * Vec3::Z * self.distance
    }

    fn rotation(&self) -> Quat {
        self.upright * Quat::from_rotation_y(self.angles.x) * Quat::from_rotation_x(self.angles.y)
    }

    fn focal_length(&self) -> f32 {
        0.5 * self.size.min_element() / HALF_SPAN
    }
}
