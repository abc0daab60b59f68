//! PNG and JPEG images as colours to look up.

use std::io::Cursor;

use glam::{Vec2, Vec3};
use zune_jpeg::JpegDecoder;

use super::canvas::{Rgb, linear};
use crate::io::frames::skin::image_format;

const MOST_PIXELS: usize = 1 << 26;

pub(super) struct Texture {
    width: usize,
    height: usize,
    pixels: Vec<Rgb>,
}

impl Texture {
    /// Gives nothing for an image that cannot be read, which leaves the plain colour.
    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let decoded = if image_format(bytes) == Some("png") { decode_png(bytes) } else { decode_jpeg(bytes) };
        let Some((width, height, samples)) = decoded.filter(|(w, h, samples)| (1..=samples.len()).contains(&(w * h)))
        else {
            log::warn!("a texture is damaged or too large, and is left out of the picture");
            return None;
        };
        let rgb = |pixel: &[u8]| if let [r, g, b, ..] = *pixel { [r, g, b] } else { [pixel[0]; 3] };
        Some(Self { width, height, pixels: samples.chunks_exact(samples.len() / (width * height)).map(rgb).collect() })
    }

    /// The linear colour at `uv`, bilinear and repeating.
    pub(super) fn at(&self, uv: Vec2) -> Vec3 {
        let at = (uv.fract_gl() + 1.0) * Vec2::new(self.width as f32, self.height as f32) - 0.5;
        let (x, y, fraction) = (at.x as usize, at.y as usize, at.fract());
        let texel = |x: usize, y: usize| linear(self.pixels[y % self.height * self.width + x % self.width]);
        let row = |y: usize| texel(x, y).lerp(texel(x + 1, y), fraction.x);
        row(y).lerp(row(y + 1), fraction.y)
    }
}

fn decode_png(bytes: &[u8]) -> Option<(usize, usize, Vec<u8>)> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    let mut reader = decoder.read_info().ok()?;
    let mut samples = vec![0; reader.output_buffer_size().filter(|&size| size <= 4 * MOST_PIXELS)?];
    let info = reader.next_frame(&mut samples).ok()?;
    samples.truncate(info.buffer_size());
    Some((info.width as usize, info.height as usize, samples))
}

fn decode_jpeg(bytes: &[u8]) -> Option<(usize, usize, Vec<u8>)> {
    let mut decoder = JpegDecoder::new(Cursor::new(bytes));
    decoder.decode_headers().ok()?;
    let (width, height) = decoder.dimensions().filter(|(width, height)| width * height <= MOST_PIXELS)?;
    Some((width, height, decoder.decode().ok()?))
}
