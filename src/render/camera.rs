//! One fixed view that holds the whole motion.

use std::ops::Range;

use glam::{Affine3A, IVec3, Mat3, Vec2, Vec3, Vec3Swizzles, vec3};

use super::cast::{Cast, Shot};

/// Points whose convex hull is close to that of everything that a film shows.
#[derive(Default)]
pub(super) struct Extent {
    bodies: Vec<Vec3>,
    /// The same for each model that is a prop.
    props: Vec<Vec<Vec3>>,
    planes: Vec<Affine3A>,
}

impl Extent {
    pub(super) fn include(&mut self, cast: &Cast, shot: &Shot) {
        self.props.resize(cast.models.len(), Vec::new());
        self.planes.clone_from(&shot.planes);
        for ((model, pose), prop) in cast.models.iter().zip(&shot.poses).zip(&mut self.props) {
            let directions = (0..27).map(|k| (IVec3::new(k % 3, k / 3 % 3, k / 9) - 1).as_vec3());
            let farthest = |d: Vec3| pose.positions.iter().copied().max_by(|a, b| a.dot(d).total_cmp(&b.dot(d)));
            if model.is_body() { &mut self.bodies } else { prop }.extend(directions.filter_map(farthest));
        }
    }
}

pub(super) struct Camera {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) eye: Vec3,
    /// Right, up and backwards.
    pub(super) axes: Mat3,
    /// The middle of what is shown, and how far that reaches.
    pub(super) target: Vec3,
    pub(super) radius: f32,
    /// The height of a floor to catch shadows, in a 3D scene that has no plane.
    pub(super) floor: Option<f32>,
    /// Towards the main light: above, and over the viewer's left shoulder.
    pub(super) light: Vec3,
    /// In pixels.
    focal_length: f32,
    /// The pixel straight ahead.
    principal: Vec2,
}

impl Camera {
    /// The picture is `width` pixels wide, and its height follows the content within `aspects`.
    pub(super) fn fit(cast: &Cast, extent: &Extent, width: usize, aspects: Range<f32>) -> Self {
        // Props and the ground beneath count, unless they would dwarf the bodies.
        let (low, high) = corners(&extent.bodies);
        let (centre, reach) = (low.midpoint(high), low.distance(high).max(1e-3));
        let is_near = |p: &Vec3| p.distance(centre) < 1.6 * reach;
        let mut points = extent.bodies.clone();
        points.extend(extent.props.iter().filter(|prop| prop.iter().all(is_near)).flatten());
        let (low, high) = corners(&points);
        let floor = (!cast.flat && extent.planes.is_empty()).then_some(low.y - 0.04 * reach);
        let back = if cast.flat { Vec3::Z } else { three_quarter_view(cast.rest_size, high - low) };
        let right = Vec3::Y.cross(back).normalize();
        let light = (Vec3::Y - right * 0.4 + right.cross(Vec3::Y) * 0.45).normalize();
        for plane in extent.planes.iter().copied().chain(floor.map(|y| Affine3A::from_translation(Vec3::Y * y))) {
            let normal = Vec3::from(plane.y_axis);
            let height = |p: Vec3| (p - Vec3::from(plane.translation)).dot(normal);
            let fall = if !cast.flat && light.dot(normal) > 0.7 { light / light.dot(normal) } else { normal };
            if extent.bodies.iter().any(|&p| height(p) < 0.5 * reach) {
                points.extend(extent.bodies.iter().map(|&p| centre.lerp(p - fall * height(p), 0.9)));
            }
        }

        let (low, high) = corners(&points);
        let (target, radius) = (low.midpoint(high), low.distance(high).max(1e-3) / 2.0);
        let axes = Mat3::from_cols(right, back.cross(right), back);
        let eye = target + back * radius * 4.5;
        let mut camera = Self {
            width,
            height: 0,
            eye,
            axes,
            target,
            radius,
            floor,
            light,
            focal_length: 1.0,
            principal: Vec2::ZERO,
        };

        let (low, high) = corners(&points.iter().map(|&p| camera.project(p)).collect::<Vec<_>>());
        let size = (high - low).xy().max(Vec2::splat(1e-6));
        let size = size + 0.14 * size.max_element();
        camera.height = (width as f32 / (size.x / size.y).clamp(aspects.start, aspects.end) / 2.0) as usize * 2;
        let pixels = Vec2::new(width as f32, camera.height as f32);
        camera.focal_length = (pixels / size).min_element();
        camera.principal = pixels / 2.0 - low.midpoint(high).xy() * camera.focal_length;
        camera
    }

    /// The pixel that `p` falls on, and its nearness: one over its depth.
    pub(super) fn project(&self, p: Vec3) -> Vec3 {
        let local = self.axes.transpose() * (p - self.eye);
        let nearness = -local.z.recip();
        (self.principal + Vec2::new(local.x, -local.y) * nearness * self.focal_length).extend(nearness)
    }

    /// The direction through a pixel, at unit depth.
    pub(super) fn ray(&self, pixel: Vec2) -> Vec3 {
        let offset = (pixel - self.principal) / self.focal_length;
        self.axes * vec3(offset.x, -offset.y, -1.0)
    }
}

/// Looks at the long side from a little above, and more from above the flatter the motion is.
fn three_quarter_view(rest: Vec3, motion: Vec3) -> Vec3 {
    let side = if rest.z > 1.3 * rest.x { vec3(0.88, 0.0, 0.48) } else { vec3(0.48, 0.0, 0.88) };
    let flatness = 1.0 - (motion.y / motion.x.min(motion.z).max(1e-6)).min(1.0);
    (side + Vec3::Y * (0.36 + 0.4 * flatness)).normalize()
}

fn corners(points: &[Vec3]) -> (Vec3, Vec3) {
    points.iter().fold((Vec3::INFINITY, Vec3::NEG_INFINITY), |(low, high), &p| (low.min(p), high.max(p)))
}
