//! A chart of bars.

use std::path::Path;

use glam::vec2;

use super::canvas::{Canvas, Rgb};
use super::film::write_png;
use super::font::LETTER_WIDTH;
use crate::Result;
use crate::io::atomic::PendingFile;

const WIDTH: usize = 1000;
const ROW: usize = 26;
pub(super) const GRID: Rgb = [205, 210, 220];
pub(super) const BLUE: Rgb = [60, 130, 205];

/// Writes a PNG with a bar for each label and its value above zero, on a logarithmic scale, with a note after it.
pub fn write_bars(path: impl AsRef<Path>, title: &str, bars: &[(String, f64, String)]) -> Result<()> {
    let mut canvas = Canvas::new(WIDTH, ROW * (bars.len() + 4));
    let widest = |of: fn(&(String, f64, String)) -> &String| {
        (LETTER_WIDTH * bars.iter().map(|bar| of(bar).len()).max().unwrap_or(0).min(40) + 24) as f32
    };
    let (left, right, level) =
        (widest(|bar| &bar.0), WIDTH as f32 - widest(|bar| &bar.2), |value: f64| value.clamp(1e-9, 1e9).log10() as f32);
    let [low, high] =
        bars.iter().fold([9f32, -9f32], |[low, high], bar| [low.min(level(bar.1)), high.max(level(bar.1))]);
    let (low, high, y) = ((low - 0.1).floor(), high.ceil(), |row: usize| (ROW * (row + 2)) as f32);
    let x = |level: f32| left + (right - left) * (level - low) / (high - low);
    canvas.text(title, 12.0, 20.0, 0.0);
    for power in low as i32..=high as i32 {
        let at = x(power as f32);
        canvas.line(vec2(at, y(0) - 14.0), vec2(at, y(bars.len()) - 8.0), 1.0, GRID);
        canvas.text(&10f64.powi(power).to_string(), at, y(bars.len()) + 6.0, 0.5);
    }
    for (row, (label, value, note)) in bars.iter().enumerate() {
        canvas.text(label, left - 14.0, y(row), 1.0);
        canvas.line(vec2(left, y(row)), vec2(x(level(*value)), y(row)), 12.0, BLUE);
        canvas.text(note, x(level(*value)) + 14.0, y(row), 0.0);
    }
    write_canvas(path.as_ref(), &canvas)
}

pub(super) fn write_canvas(path: &Path, canvas: &Canvas) -> Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write(|out| write_png(out, canvas).map_err(std::io::Error::other))?;
    file.commit()
}
