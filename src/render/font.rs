//! Text on a canvas.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::canvas::{Canvas, Rgb};

pub(super) const INK: Rgb = [45, 50, 60];
pub(super) const LETTER_WIDTH: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);

impl Canvas {
    /// Writes a line whose middle height is `y`. `anchor` is the share of its width that lies left of `x`.
    pub(super) fn text(&mut self, text: &str, x: f32, y: f32, anchor: f32) {
        let left = (x - anchor * (text.chars().count() * LETTER_WIDTH) as f32) as usize;
        let glyph = |letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16);
        for (index, glyph) in text.chars().filter_map(|letter| glyph(letter).or_else(|| glyph('?'))).enumerate() {
            for (row, covers) in glyph.rows().enumerate() {
                for (column, &cover) in covers.iter().enumerate() {
                    let x = left + index * LETTER_WIDTH + column;
                    self.blend(x, (y - 8.0) as usize + row, INK, f32::from(cover) / 255.0);
                }
            }
        }
    }
}
