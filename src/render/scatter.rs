//! A plot of error against time.

use std::ops::RangeInclusive;
use std::path::Path;

use glam::{Vec2, vec2};

use super::canvas::{Canvas, Rgb};
use super::chart::{BLUE, GRID, write_canvas};
use super::font::LETTER_WIDTH;
use crate::Result;

const SIZE: Vec2 = vec2(1000.0, 560.0);
/// The pixels of the lowest and of the highest values.
const CORNERS: [Vec2; 2] = [vec2(100.0, 490.0), vec2(870.0, 70.0)];
const GREY: Rgb = [140, 145, 155];
/// Errors below this lie on a line of their own, which stands for none.
const LEAST_ERROR: f64 = 1e-5;
const LINE_HEIGHT: f32 = 16.0;

/// One run in the plot of [`write_points`].
#[derive(Clone, Debug)]
pub struct PlotPoint {
    label: String,
    milliseconds: f64,
    error: f64,
    is_marked: bool,
}

impl PlotPoint {
    /// A run with so many `milliseconds` a step, and an `error` that is 1 for 100 %.
    pub fn new(label: &str, milliseconds: f64, error: f64, is_marked: bool) -> Self {
        Self { label: label.into(), milliseconds, error, is_marked }
    }
}

/// Writes a PNG with both axes logarithmic. A line joins the points that are marked, in their order.
pub fn write_points(path: impl AsRef<Path>, title: &str, points: &[PlotPoint]) -> Result<()> {
    let times = decades(points.iter().map(|point| point.milliseconds));
    let errors = decades(points.iter().map(|point| point.error).filter(|&error| error >= LEAST_ERROR));
    let low = vec2(*times.start() as f32, (errors.start() - 1) as f32);
    let high = vec2(*times.end() as f32, *errors.end() as f32);
    let pixel = |levels: Vec2| CORNERS[0] + (CORNERS[1] - CORNERS[0]) * (levels - low) / (high - low);
    let place = |point: &PlotPoint| {
        pixel(vec2(level(point.milliseconds), if point.error < LEAST_ERROR { low.y } else { level(point.error) }))
    };

    // The axes.
    let mut canvas = Canvas::new(SIZE.x as usize, SIZE.y as usize);
    canvas.text(title, 12.0, 20.0, 0.0);
    canvas.text("error", CORNERS[0].x - 10.0, CORNERS[1].y - 22.0, 1.0);
    canvas.text("mean milliseconds a step", (CORNERS[0].x + CORNERS[1].x) / 2.0, SIZE.y - 22.0, 0.5);
    for power in times {
        let foot = pixel(low.with_x(power as f32));
        canvas.line(foot, foot.with_y(CORNERS[1].y), 1.0, GRID);
        canvas.text(&10f64.powi(power).to_string(), foot.x, foot.y + 20.0, 0.5);
    }
    for power in errors.start() - 1..=*errors.end() {
        let left = pixel(low.with_y(power as f32));
        let label = if errors.contains(&power) { format!("{} %", 10f64.powi(power + 2)) } else { "none".into() };
        canvas.line(left, left.with_x(CORNERS[1].x), 1.0, GRID);
        canvas.text(&label, left.x - 10.0, left.y, 1.0);
    }

    // The points, each with its label where no other is.
    let marked: Vec<Vec2> = points.iter().filter(|point| point.is_marked).map(place).collect();
    for ends in marked.windows(2) {
        canvas.line(ends[0], ends[1], 1.5, BLUE);
    }
    let room =
        vec2((LETTER_WIDTH * points.iter().map(|point| point.label.len()).max().unwrap_or(0)) as f32, LINE_HEIGHT);
    let mut labels: Vec<Vec2> = Vec::new();
    for point in points {
        canvas.line(place(point), place(point), 11.0, if point.is_marked { BLUE } else { GREY });
        let mut label = place(point) + vec2(10.0, -10.0);
        while labels.iter().any(|&other| (other - label).abs().cmplt(room).all()) {
            label.y -= 2.0;
        }
        canvas.text(&point.label, label.x, label.y, 0.0);
        labels.push(label);
    }
    write_canvas(path.as_ref(), &canvas)
}

fn level(value: f64) -> f32 {
    value.clamp(1e-9, 1e9).log10() as f32
}

/// The powers of ten around all `values`.
fn decades(values: impl Iterator<Item = f64> + Clone) -> RangeInclusive<i32> {
    let low = values.clone().map(level).reduce(f32::min).unwrap_or(-1.0).floor() as i32;
    low..=(values.map(level).fold(f32::MIN, f32::max).ceil() as i32).max(low + 1)
}
