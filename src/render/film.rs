//! Frames that wait on disk until the camera can be fitted to them all, and then become a PNG or GIF.

use std::io;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::camera::{Camera, Extent};
use super::canvas::Canvas;
use super::cast::Cast;
use super::gif::Animation;
use crate::Result;
use crate::io::Stage;
use crate::io::atomic::PendingFile;
use crate::io::frames::spool::Spool;

/// GIF counts in hundredths of a second, and three of them are about 30 frames a second.
const SHORTEST_DELAY: f64 = 0.03;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A PNG of the last frame.
    Still,
    /// A GIF.
    Motion,
}

pub(super) struct Film {
    file: PendingFile,
    spool: Spool,
    kind: Kind,
}

impl Film {
    pub(super) fn create(path: &Path, stage: &Stage, kind: Kind) -> Result<Self> {
        let stride = match kind {
            Kind::Still => usize::MAX,
            Kind::Motion if stage.dt > 0.0 => (SHORTEST_DELAY / stage.dt - 1e-6).ceil() as usize,
            Kind::Motion => 1,
        };
        Ok(Self { file: PendingFile::create(path)?, spool: Spool::beside(path, stride)?, kind })
    }

    pub(super) fn kind(&self) -> Kind {
        self.kind
    }

    pub(super) fn push(&mut self, time: f64, record: &[f32]) -> Result<()> {
        self.spool.push(time, record)
    }

    fn shown(&self) -> Range<usize> {
        let count = self.spool.times().len();
        if self.kind == Kind::Still { count - 1..count } else { 0..count }
    }

    /// A camera that sees every shot, which begin at `starts` in each record.
    pub(super) fn camera(
        &mut self,
        cast: &Cast,
        starts: &[usize],
        width: usize,
        aspects: Range<f32>,
    ) -> Result<Camera> {
        let mut extent = Extent::default();
        for index in self.shown() {
            let record = self.spool.read(index)?;
            starts.iter().for_each(|&start| extent.include(cast, &cast.shot(&record[start..])));
        }
        Ok(Camera::fit(cast, &extent, width, aspects))
    }

    /// Writes the file, with `draw` making a picture of a time and its record.
    pub(super) fn develop(mut self, draw: impl Fn(f64, &[f32]) -> Canvas + Sync) -> Result<()> {
        let (shown, times) = (self.shown(), self.spool.times().to_vec());
        let mut pictures = |indices: &[usize]| -> Result<Vec<Canvas>> {
            let records = indices.iter().map(|&k| Ok((times[k], self.spool.read(k)?))).collect::<Result<Vec<_>>>()?;
            Ok(records.par_iter().map(|(time, record)| draw(*time, record)).collect())
        };
        if self.kind == Kind::Still {
            let picture = pictures(&[shown.start])?.remove(0);
            self.file.write(|out| write_png(out, &picture).map_err(io::Error::other))?;
            return self.file.commit();
        }

        let mut spread: Vec<_> = (0..4).map(|k| k * (shown.end - 1) / 3).collect();
        spread.dedup();
        let examples = pictures(&spread)?;
        self.file.write(|out| {
            let mut animation = Animation::new(out, &examples)?;
            let ticks = |k: usize| ((times[k] - times[0]) * 100.0).round();
            for batch in shown.collect::<Vec<_>>().chunks(2 * rayon::current_num_threads()) {
                for (&k, picture) in batch.iter().zip(pictures(batch).map_err(io::Error::other)?) {
                    // Players slow down a delay below two, and the last frame rests before the loop.
                    let delay = if k + 1 < times.len() { (ticks(k + 1) - ticks(k)).max(2.0) } else { 50.0 };
                    animation.push(&picture, delay as u16)?;
                }
            }
            animation.finish()
        })?;
        self.file.commit()
    }
}

pub(super) fn write_png(out: impl io::Write, picture: &Canvas) -> Result<(), png::EncodingError> {
    let mut encoder = png::Encoder::new(out, picture.width as u32, picture.height as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(picture.pixels.as_flattened())?;
    writer.finish()
}
