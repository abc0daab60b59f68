//! Soft shadows from the main light.

use glam::{Mat3, Vec3, vec3};

use super::camera::Camera;
use super::cast::{Cast, Shot};
use super::raster::rasterize;

const SIZE: usize = 512;
/// The width in texels over which an edge fades.
const BLUR: usize = 5;

/// The height towards the light of the topmost surface, on a grid that stays fixed so that edges do not crawl.
pub(super) struct Shadow {
    heights: Vec<f32>,
    /// For each block of 8 by 8 texels, whether a filter that starts in it can meet anything.
    occupied: Vec<bool>,
    to_texels: Mat3,
    centre: Vec3,
    texel: f32,
}

impl Shadow {
    pub(super) fn new(cast: &Cast, camera: &Camera, shot: &Shot) -> Self {
        let (light, texel) = (camera.light, 2.4 * camera.radius / SIZE as f32);
        let (u, v) = light.any_orthonormal_pair();
        let mut shadow = Self {
            heights: vec![f32::NEG_INFINITY; SIZE * SIZE],
            occupied: vec![false; SIZE * SIZE / 64],
            to_texels: Mat3::from_cols(u, v, light).transpose() / texel,
            centre: camera.target,
            texel,
        };
        for (model, pose) in cast.models.iter().zip(&shot.poses).filter(|(model, _)| !model.hollow) {
            let points: Vec<_> = pose.positions.iter().map(|&p| shadow.locate(p)).collect();
            for triangle in &model.skin.triangles {
                let heights = &mut shadow.heights;
                rasterize(triangle.map(|v| points[v as usize]), [SIZE; 2], |at, z| heights[at] = heights[at].max(z));
            }
        }
        for (block, texels) in shadow.heights.chunks(8).enumerate() {
            if texels.iter().any(|height| height.is_finite()) {
                let (x, y) = (block % (SIZE / 8), block / SIZE);
                for (x, y) in [x, x.saturating_sub(1)].into_iter().flat_map(|x| [(x, y), (x, y.saturating_sub(1))]) {
                    shadow.occupied[y * SIZE / 8 + x] = true;
                }
            }
        }
        shadow
    }

    fn locate(&self, p: Vec3) -> Vec3 {
        self.to_texels * (p - self.centre) + vec3(0.5, 0.5, 0.0) * SIZE as f32
    }

    /// The share of the light that reaches `p` on a surface with `normal`.
    pub(super) fn light_at(&self, p: Vec3, normal: Vec3) -> f32 {
        // Stepping off the surface by the filter's reach keeps it from shading itself.
        let at = self.locate(p + normal * self.texel * (0.8 * BLUR as f32)) - vec3(0.5, 0.5, 0.0) * BLUR as f32;
        let (x, y) = (at.x as usize, at.y as usize);
        if at.x < 0.0 || at.y < 0.0 || x.max(y) >= SIZE - BLUR || !self.occupied[y / 8 * SIZE / 8 + x / 8] {
            return 1.0;
        }
        let weights = |fraction: f32| -> [f32; BLUR + 1] {
            std::array::from_fn(|k| {
                if k == 0 {
                    1.0 - fraction
                } else if k == BLUR {
                    fraction
                } else {
                    1.0
                }
            })
        };
        let (across, down) = (weights(at.x - x as f32), weights(at.y - y as f32));
        let mut hidden = 0.0;
        for (row, weight) in self.heights[y * SIZE + x..].chunks(SIZE).zip(down) {
            hidden += weight * row.iter().zip(across).map(|(&z, w)| if z > at.z { w } else { 0.0 }).sum::<f32>();
        }
        1.0 - hidden / (BLUR * BLUR) as f32
    }
}
