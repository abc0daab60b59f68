//! Shaded pictures, drawn off-screen on the CPU so that they need no graphics driver.

mod camera;
mod canvas;
mod cast;
mod chart;
mod comparison;
mod film;
mod font;
mod gif;
mod raster;
mod scatter;
mod shading;
mod shadow;
mod texture;

use std::path::Path;

pub use chart::write_bars;
pub use comparison::Comparison;
pub use scatter::{PlotPoint, write_points};

use crate::Result;
use crate::io::frames::{FORMATS, Format, writer_among};
use crate::io::{Frame, FrameWriter, Stage};
use cast::Cast;
use film::{Film, Kind};

/// Starts the writer for `path`'s extension: `.png` for the last frame, `.gif` for the motion in
/// real time, or any format of [`io::frame_writer`](crate::io::frame_writer).
pub fn frame_writer(path: impl AsRef<Path>, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let pictures: [Format; 2] = [
        ("png", |path, stage| Pictures::create(path, stage, Kind::Still)),
        ("gif", |path, stage| Pictures::create(path, stage, Kind::Motion)),
    ];
    writer_among(&[&FORMATS[..], &pictures].concat(), path.as_ref(), stage)
}

struct Pictures {
    cast: Cast,
    film: Film,
}

impl Pictures {
    fn create(path: &Path, stage: &Stage, kind: Kind) -> Result<Box<dyn FrameWriter>> {
        Ok(Box::new(Self { film: Film::create(path, stage, kind)?, cast: Cast::new(stage) }))
    }
}

impl FrameWriter for Pictures {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        self.film.push(frame.time, &self.cast.record(frame))
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let width = if self.film.kind() == Kind::Still { 1200 } else { 640 };
        let camera = self.film.camera(&self.cast, &[0], width, 1.0..2.4)?;
        self.film.develop(|_, record| shading::draw(&self.cast, &camera, &self.cast.shot(record), None))
    }
}
