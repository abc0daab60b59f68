//! Two runs side by side, with the second's error as colour and as a curve over time.

use std::path::Path;

use glam::{DVec3, Vec2, vec2};

use super::canvas::{Canvas, Rgb, encode, heat};
use super::cast::Cast;
use super::film::{Film, Kind};
use super::font::{INK, LETTER_WIDTH};
use super::shading::draw;
use crate::Result;
use crate::io::frames::{by_extension, no_frames};
use crate::io::{Frame, Stage};

const PANEL_WIDTH: usize = 480;
const TITLE_HEIGHT: usize = 36;
const CHART_HEIGHT: usize = 190;
const CURVE: Rgb = [205, 55, 40];
const GRID: Rgb = [212, 215, 222];

/// Draws a reduced run beside the full one: the last frame as `.png`, or the motion as `.gif`.
///
/// The reduced bodies are coloured by their distance from the full ones. The curve below is
/// `‖x − x_full‖` at each time, as a share of the largest `‖x_full − x_rest‖` of the run.
/// If it is dropped before [`finish`](Self::finish), it writes nothing.
pub struct Comparison {
    stage: Stage,
    labels: [String; 2],
    cast: Cast,
    /// Each record has the full shot, the reduced shot, and the error at each vertex of the skins.
    film: Film,
    /// Time and `‖x − x_full‖` of every frame.
    errors: Vec<(f64, f64)>,
    largest_motion: f64,
    /// The top of the colour scale, in metres.
    largest_distance: f64,
}

impl Comparison {
    /// Starts the picture, with the labels of the full and the reduced run. A path that cannot be written fails here.
    pub fn new(path: impl AsRef<Path>, stage: &Stage, labels: [String; 2]) -> Result<Self> {
        let kind = by_extension(&[("png", Kind::Still), ("gif", Kind::Motion)], path.as_ref())?;
        stage.check()?;
        let (film, cast) = (Film::create(path.as_ref(), stage, kind)?, Cast::new(stage));
        Ok(Self {
            stage: stage.clone(),
            labels,
            cast,
            film,
            errors: vec![],
            largest_motion: 0.0,
            largest_distance: 0.0,
        })
    }

    /// Adds both runs' frames for one time.
    pub fn write(&mut self, full: &Frame, reduced: &Frame) -> Result<()> {
        self.stage.check_frame(full)?;
        self.stage.check_frame(reduced)?;
        let mut record = [self.cast.record(full), self.cast.record(reduced)].concat();
        let (mut error, mut motion, mut distance) = (0.0, 0.0, 0.0f64);
        for (index, skin) in self.cast.bodies().enumerate() {
            let [full, reduced] =
                [full, reduced].map(|frame| bytemuck::cast_slice::<_, DVec3>(&frame.bodies[index].positions));
            let misses: Vec<_> = reduced.iter().zip(full).map(|(x, full)| x - full).collect();
            error += misses.iter().map(|miss| miss.length_squared()).sum::<f64>();
            let rest = &self.stage.bodies[index].mesh.vertices;
            motion += full.iter().zip(rest).map(|(x, rest)| x.distance_squared(*rest)).sum::<f64>();
            for miss in skin.interpolate(bytemuck::cast_slice(&misses)) {
                distance = distance.max(miss.length());
                record.push(miss.length() as f32);
            }
        }
        self.errors.push((full.time, error.sqrt()));
        self.largest_motion = self.largest_motion.max(motion.sqrt());
        let earlier = if self.film.kind() == Kind::Motion { self.largest_distance } else { 0.0 };
        self.largest_distance = earlier.max(distance);
        self.film.push(full.time, &record)
    }

    /// Draws the picture and gives it its name, replacing any older file.
    pub fn finish(mut self) -> Result<()> {
        if self.errors.is_empty() {
            return Err(no_frames());
        }
        let shot_len = self.cast.record_len();
        let camera = self.film.camera(&self.cast, &[0, shot_len], PANEL_WIDTH, 1.1..2.2)?;
        let mut page = Canvas::new(2 * PANEL_WIDTH, TITLE_HEIGHT + camera.height + CHART_HEIGHT);
        for (label, centre) in self.labels.iter().zip([0.5, 1.5]) {
            let label: String = label.chars().take(PANEL_WIDTH / LETTER_WIDTH - 2).collect();
            page.text(&label, centre * PANEL_WIDTH as f32, TITLE_HEIGHT as f32 / 2.0, 0.5);
        }
        let (top, hottest) = ((TITLE_HEIGHT + camera.height) as f32, round_up(self.largest_distance));
        draw_scale(&mut page, top, hottest);
        let curve = self.draw_chart(&mut page, top);

        self.film.develop(|time, record| {
            let heats: Vec<_> = record[2 * shot_len..].iter().map(|&miss| (f64::from(miss) / hottest) as f32).collect();
            let mut rest = &heats[..];
            let heats: Vec<_> = self.cast.bodies().filter_map(|skin| rest.split_off(..skin.vertex_count())).collect();
            let mut page = page.clone();
            for (side, heats) in [None, Some(&heats[..])].into_iter().enumerate() {
                let panel = draw(&self.cast, &camera, &self.cast.shot(&record[side * shot_len..]), heats);
                page.paste(&panel, side * PANEL_WIDTH, TITLE_HEIGHT);
            }
            let now = curve[self.errors.partition_point(|&(earlier, _)| earlier < time).min(curve.len() - 1)];
            page.line(now, now, 9.0, INK);
            page
        })
    }

    /// Plots the error below `top`, and returns the pixel of each frame.
    fn draw_chart(&self, page: &mut Canvas, top: f32) -> Vec<Vec2> {
        let (origin, size) = (vec2(80.5, top + CHART_HEIGHT as f32 - 30.5), vec2(page.width as f32 - 130.0, -100.0));
        let (title, unit, factor) = match self.largest_motion {
            0.0 => ("error over time", "m", 1.0),
            motion => ("error over time, as a share of the largest motion", "%", 100.0 / motion),
        };
        page.text(title, origin.x, origin.y + size.y - 16.0, 0.0);
        let highest = round_up(self.errors.iter().map(|&(_, error)| error * factor).fold(0.0, f64::max));
        let start = self.errors[0].0;
        let duration = self.errors.iter().map(|&(time, _)| time - start).fold(0.0, f64::max);
        let place = |time: f64, error: f64| {
            origin + size * vec2(((time - start) / duration.max(1e-300)) as f32, (error / highest) as f32)
        };
        for error in [0.0, highest / 2.0, highest] {
            let left = place(start, error);
            page.line(left, left + Vec2::X * size.x, 1.0, if error == 0.0 { INK } else { GRID });
            page.text(&format!("{} {unit}", short(error)), left.x - 8.0, left.y, 1.0);
        }
        let step = round_up(duration / 8.0);
        for time in (0..=8).map(|k| start + f64::from(k) * step).filter(|time| time - start <= duration * 1.0001) {
            let foot = place(time, 0.0);
            page.line(foot, foot + Vec2::Y * 4.0, 1.0, INK);
            page.text(&format!("{} s", short(time)), foot.x, foot.y + 16.0, 0.5);
        }
        let curve: Vec<_> = self.errors.iter().map(|&(time, error)| place(time, error * factor)).collect();
        curve.windows(2).for_each(|ends| page.line(ends[0], ends[1], 2.0, CURVE));
        curve
    }
}

/// The colour scale, under the reduced run.
fn draw_scale(page: &mut Canvas, top: f32, hottest: f64) {
    let (left, length, y) = (PANEL_WIDTH as f32 + 170.5, 200, top + 18.0);
    for step in 0..=length {
        let x = left + step as f32;
        page.line(vec2(x, y - 5.0), vec2(x, y + 5.0), 1.0, encode(heat(step as f32 / length as f32)));
    }
    page.text("distance  0", left - 8.0, y, 1.0);
    page.text(&format!("{} m", short(hottest)), left + length as f32 + 8.0, y, 0.0);
}

/// The least of 1, 2 or 5 times a power of ten that is not below `value`; 1 for zero.
fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    [1.0, 2.0, 5.0, 10.0].into_iter().map(|k| k * power).find(|&round| round >= value && round > 0.0).unwrap_or(1.0)
}

/// `value` to three digits.
fn short(value: f64) -> String {
    let value: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}
