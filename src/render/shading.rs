//! Draws one shot: visibility at several points a pixel, then light once for each surface seen there.

use glam::{Affine3A, Vec2, Vec3, Vec3Swizzles, vec3};

use super::camera::Camera;
use super::canvas::{BACKGROUND, Canvas, encode, heat, linear};
use super::cast::{Cast, Shot};
use super::raster::{rasterize, weights};
use super::shadow::Shadow;

/// Points a pixel, along each side.
const SAMPLES: usize = 3;
const NOTHING: u32 = u32::MAX;

/// A triangle that the camera may see.
struct Face {
    model: usize,
    triangle: usize,
    projected: [Vec3; 3],
}

struct Painter<'a> {
    cast: &'a Cast,
    camera: &'a Camera,
    shot: &'a Shot,
    heats: Option<&'a [&'a [f32]]>,
    shadow: Option<Shadow>,
    /// From the studio into each plane's own frame, with the plane's normal.
    planes: Vec<(Affine3A, Vec3)>,
}

/// With `heats`, each body is coloured by a value from 0 to 1 at each vertex of its skin.
pub(super) fn draw(cast: &Cast, camera: &Camera, shot: &Shot, heats: Option<&[&[f32]]>) -> Canvas {
    let floor = camera.floor.map(|y| Affine3A::from_translation(Vec3::Y * y));
    let planes = shot.planes.iter().chain(&floor).map(|plane| (plane.inverse(), plane.y_axis.into())).collect();
    let shadow = (!cast.flat).then(|| Shadow::new(cast, camera, shot));
    let painter = Painter { cast, camera, shot, heats, shadow, planes };

    let faces = painter.faces();
    let size = [camera.width * SAMPLES, camera.height * SAMPLES];
    let mut seen = vec![(NOTHING, 0.0); size[0] * size[1]];
    for (face, index) in faces.iter().zip(0..) {
        rasterize(face.projected.map(|p| p * vec3(SAMPLES as f32, SAMPLES as f32, 1.0)), size, |at, nearness| {
            // All of a 2D scene is at one depth, so there the order decides.
            if cast.flat || nearness > seen[at].1 {
                seen[at] = (index, nearness);
            }
        });
    }

    let mut canvas = Canvas::new(camera.width, camera.height);
    for (y, row) in canvas.pixels.chunks_mut(camera.width).enumerate() {
        for (x, pixel) in row.iter_mut().enumerate() {
            let sample = |k: usize| seen[(y * SAMPLES + k / SAMPLES) * size[0] + x * SAMPLES + k % SAMPLES];
            *pixel = encode(painter.pixel(Vec2::new(x as f32, y as f32), std::array::from_fn(sample), &faces));
        }
    }
    canvas
}

impl Painter<'_> {
    /// Hollow props first and bodies last, as a 2D scene is layered.
    fn faces(&self) -> Vec<Face> {
        let mut order: Vec<_> = self.cast.models.iter().zip(&self.shot.poses).enumerate().collect();
        order.sort_by_key(|(_, (model, _))| (!model.hollow, model.is_body()));
        let mut faces = Vec::new();
        for (index, (model, pose)) in order {
            let points: Vec<_> = pose.positions.iter().map(|&p| self.camera.project(p)).collect();
            for (triangle, vertices) in model.skin.triangles.iter().enumerate() {
                let projected = vertices.map(|v| points[v as usize]);
                let ahead = projected.iter().all(|p| p.z > 0.0 && p.is_finite());
                if ahead && !(model.hollow && !self.cast.flat && faces_camera(projected)) {
                    faces.push(Face { model: index, triangle, projected });
                }
            }
        }
        faces
    }

    /// The mean colour of a pixel's samples, each a face and its nearness.
    fn pixel(&self, corner: Vec2, mut samples: [(u32, f32); SAMPLES * SAMPLES], faces: &[Face]) -> Vec3 {
        let place = |k: usize| corner + (Vec2::new((k % SAMPLES) as f32, (k / SAMPLES) as f32) + 0.5) / SAMPLES as f32;
        if samples.iter().all(|sample| sample.0 == NOTHING) {
            return self.backdrop(corner + 0.5);
        }
        for (k, sample) in samples.iter_mut().enumerate().filter(|_| !self.cast.flat) {
            if self.nearest_plane(self.camera.ray(place(k))).is_some_and(|(depth, _)| depth * sample.1 < 0.9999) {
                sample.0 = NOTHING;
            }
        }
        let mut sum = Vec3::ZERO;
        for (k, &(face, _)) in samples.iter().enumerate() {
            if samples[..k].iter().any(|earlier| earlier.0 == face) {
                continue;
            }
            let same = (k..samples.len()).filter(|&other| samples[other].0 == face);
            let (total, count) = same.fold((Vec2::ZERO, 0.0), |(total, count), k| (total + place(k), count + 1.0));
            let at = total / count;
            sum += count * faces.get(face as usize).map_or_else(|| self.backdrop(at), |face| self.surface(face, at));
        }
        sum / samples.len() as f32
    }

    fn surface(&self, face: &Face, pixel: Vec2) -> Vec3 {
        let (model, pose) = (&self.cast.models[face.model], &self.shot.poses[face.model]);
        let (vertices, weights) =
            (model.skin.triangles[face.triangle].map(|v| v as usize), weights(face.projected, pixel));
        let blend = |value: &dyn Fn(usize) -> Vec3| (0..3).map(|k| value(vertices[k]) * weights[k]).sum::<Vec3>();

        let look = model.skin.triangle_looks[face.triangle] as usize;
        let mut color = Vec3::from_slice(&model.skin.looks[look].color);
        if let Some(heats) = self.heats.and_then(|heats| heats.get(face.model)) {
            color = heat(blend(&|v| Vec3::splat(heats[v])).x);
        } else if let Some(texture) = &model.textures[look] {
            color *= texture.at(blend(&|v| model.skin.uvs[v].as_vec2().extend(0.0)).xy());
        } else if model.hollow {
            color = color.lerp(Vec3::ONE, 0.45);
        }
        let Some(shadow) = &self.shadow else {
            // With no light to show a 2D body's deformation, its cells' edges do.
            return if model.is_body() { color * (1.0 - 0.45 * edge_cover(face.projected, weights)) } else { color };
        };

        let (position, view) = (blend(&|v| pose.positions[v]), -self.camera.ray(pixel).normalize());
        let normal = blend(&|v| pose.normals[v]).normalize_or(view);
        // A surface is lit on the side that is seen, however its file has it wound.
        let [a, b, c] = vertices.map(|v| pose.positions[v]);
        let outward = (b - a).cross(c - a).normalize_or(view) * if faces_camera(face.projected) { 1.0 } else { -1.0 };
        let normal = if normal.dot(outward) < 0.0 { -normal } else { normal };

        let sky = 0.24 + 0.1 * normal.y + 0.27 * normal.dot(view).max(0.0);
        let facing = normal.dot(self.camera.light).max(0.0);
        let sun = if facing > 0.0 { facing * shadow.light_at(position, outward) } else { 0.0 };
        let gloss = (1.0 - model.skin.looks[look].roughness).clamp(0.0, 1.0);
        let highlight = normal.dot((view + self.camera.light).normalize()).max(0.0).powi(40) * 0.35 * gloss;
        color * (sky + 0.62 * sun) + highlight * sun
    }

    /// The depth at which `ray` meets the front of a plane, and that plane. From behind, planes are clear.
    fn nearest_plane(&self, ray: Vec3) -> Option<(f32, &(Affine3A, Vec3))> {
        let hits = self.planes.iter().filter_map(|plane| {
            let (height, descent) = (plane.0.transform_point3(self.camera.eye).y, -ray.dot(plane.1));
            (height > 0.0 && descent > 0.0).then_some((height / descent, plane))
        });
        hits.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The planes, fading into the background away from the action.
    fn backdrop(&self, pixel: Vec2) -> Vec3 {
        let (background, ray, camera) = (linear(BACKGROUND), self.camera.ray(pixel), self.camera);
        let Some(shadow) = &self.shadow else {
            let (p, pixel_size) =
                (camera.eye + ray * camera.eye.z, camera.ray(pixel + Vec2::X).distance(ray) * camera.eye.z);
            let depths = self.planes.iter().map(|(to_plane, _)| -to_plane.transform_point3(p).y / pixel_size);
            let depth = depths.fold(f32::NEG_INFINITY, f32::max);
            let line = (depth + 0.5).min(2.5 - depth).clamp(0.0, 1.0);
            return background * if depth > 0.5 { 0.78 - 0.6 * line } else { 1.0 - 0.82 * line };
        };
        let Some((depth, &(to_plane, normal))) = self.nearest_plane(ray) else { return background };
        let p = camera.eye + ray * depth;
        let shade = 0.55 + 0.45 * shadow.light_at(p - normal * 0.015 * camera.radius, normal);
        if camera.floor.is_some() {
            return background * shade;
        }
        // Tiles show how the plane moves, and how bodies slide on it.
        let tiles = to_plane.transform_point3(p).xz() * (2.0 / camera.radius);
        let waves = (((tiles / 2.0).fract_gl() - 0.5).abs() - 0.25) * camera.width as f32 / 5.0;
        let chequer = waves.clamp(Vec2::NEG_ONE, Vec2::ONE).element_product();
        let presence = (1.3 - p.distance(camera.target) / (2.6 * camera.radius)).clamp(0.0, 1.0);
        background * shade * (1.0 - presence * (0.3 - 0.1 * normal.y + 0.04 * chequer))
    }
}

fn faces_camera([a, b, c]: [Vec3; 3]) -> bool {
    (b - a).xy().perp_dot((c - a).xy()) < 0.0
}

/// How much of a pixel a thin line along the triangle's edges covers, fading out where triangles are tiny.
fn edge_cover([a, b, c]: [Vec3; 3], weights: Vec3) -> f32 {
    let edges = vec3(b.distance(c), c.distance(a), a.distance(b)).max(Vec3::splat(1e-6));
    let heights = (b - a).xy().perp_dot((c - a).xy()).abs() / edges;
    (1.0 - (weights * heights).min_element()).max(0.0) * (heights.min_element() / 8.0).min(1.0)
}
