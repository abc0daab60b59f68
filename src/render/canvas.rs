//! An image, its colours, and the flat marks that are drawn on it.

use glam::{Vec2, Vec3};

/// Encoded for display.
pub(super) type Rgb = [u8; 3];

pub(super) const BACKGROUND: Rgb = [246, 247, 250];

/// Colours are encoded with a gamma of 2: near enough to sRGB for shading, and only a square root.
pub(super) fn encode(color: Vec3) -> Rgb {
    color.to_array().map(|c| (c.sqrt() * 255.0 + 0.5) as u8)
}

pub(super) fn linear(color: Rgb) -> Vec3 {
    let color = Vec3::from(color.map(f32::from)) / 255.0;
    color * color
}

/// The linear colour for a value from 0 to 1: from pale blue through yellow to dark red.
pub(super) fn heat(value: f32) -> Vec3 {
    const STOPS: [Rgb; 5] = [[150, 190, 225], [245, 235, 160], [250, 165, 70], [220, 60, 40], [120, 10, 45]];
    let at = value.clamp(0.0, 1.0) * 4.0;
    let stop = (at as usize).min(3);
    linear(STOPS[stop]).lerp(linear(STOPS[stop + 1]), at - stop as f32)
}

#[derive(Clone)]
pub(super) struct Canvas {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) pixels: Vec<Rgb>,
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![BACKGROUND; width * height] }
    }

    /// Copies `other`, which must fit, with its top left corner at `x`, `y`.
    pub(super) fn paste(&mut self, other: &Self, x: usize, y: usize) {
        for (row, source) in self.pixels.chunks_mut(self.width).skip(y).zip(other.pixels.chunks(other.width)) {
            row[x..x + other.width].copy_from_slice(source);
        }
    }

    /// Draws an antialiased line with round ends, which is a dot if they coincide.
    pub(super) fn line(&mut self, from: Vec2, to: Vec2, width: f32, color: Rgb) {
        let (low, high) = (from.min(to) - width - 1.0, from.max(to) + width + 1.0);
        for y in low.y as usize..(high.y as usize).min(self.height) {
            for x in low.x as usize..(high.x as usize).min(self.width) {
                let p = Vec2::new(x as f32, y as f32) + 0.5;
                let along = ((p - from).dot(to - from) / from.distance_squared(to).max(1e-12)).clamp(0.0, 1.0);
                let cover = (width / 2.0 + 0.5 - p.distance(from.lerp(to, along))).clamp(0.0, 1.0);
                self.blend(x, y, color, cover);
            }
        }
    }

    pub(super) fn blend(&mut self, x: usize, y: usize, color: Rgb, cover: f32) {
        if x < self.width && y < self.height {
            let pixel = &mut self.pixels[y * self.width + x];
            *pixel = [0, 1, 2].map(|k| (f32::from(pixel[k]) * (1.0 - cover) + f32::from(color[k]) * cover + 0.5) as u8);
        }
    }
}
