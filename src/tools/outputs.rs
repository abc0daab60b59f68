//! Writes a run to files of any kind.

use std::path::PathBuf;

use super::forces::ForceTable;
use super::has_extension;
use crate::io::FrameWriter;
use crate::render::frame_writer;
use crate::{BodyId, Result, Simulation};

/// The files of one run. If it is dropped before [`Outputs::finish`], it writes nothing.
pub struct Outputs {
    bodies: Vec<BodyId>,
    frames: Vec<Box<dyn FrameWriter>>,
    tables: Vec<ForceTable>,
    /// Frames go on in time across a reset. So much is added to the simulation's time, which the last frame had.
    delay: f64,
    last_time: Option<f64>,
    dt: f64,
}

impl Outputs {
    /// Starts a writer for each of the `paths`, by its extension, for a run of about so many `steps`. Frames have only
    /// these `bodies`, and a `.csv` has all.
    pub fn create(paths: &[PathBuf], simulation: &mut Simulation, bodies: Vec<BodyId>, steps: usize) -> Result<Self> {
        let (tables, frames): (Vec<_>, Vec<_>) = paths.iter().partition(|path| has_extension(path, "csv"));
        let staged = if frames.is_empty() { &[] } else { &bodies[..] };
        let stage = simulation.stage_of(staged, steps.saturating_add(1))?;
        Ok(Self {
            frames: frames.iter().map(|path| frame_writer(path, &stage)).collect::<Result<_>>()?,
            tables: tables.iter().map(|path| ForceTable::create(path, simulation)).collect::<Result<_>>()?,
            bodies,
            delay: 0.0,
            last_time: None,
            dt: stage.dt,
        })
    }

    /// Adds the state after the last step.
    pub fn write(&mut self, simulation: &mut Simulation) -> Result<()> {
        if !self.frames.is_empty() {
            let mut frame =
                simulation.frame_of(&self.bodies, self.frames.iter().any(|writer| writer.needs_stress()))?;
            if let Some(last_time) = self.last_time.replace(frame.time).filter(|&last_time| frame.time <= last_time) {
                self.delay += last_time + self.dt - frame.time;
            }
            frame.time += self.delay;
            self.frames.iter_mut().try_for_each(|writer| writer.write(&frame))?;
        }
        self.tables.iter_mut().try_for_each(|table| table.write(simulation))
    }

    /// Completes the files and gives them their names.
    pub fn finish(self) -> Result<()> {
        self.frames.into_iter().try_for_each(|writer| writer.finish())?;
        self.tables.into_iter().try_for_each(ForceTable::finish)
    }
}

impl std::fmt::Debug for Outputs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outputs").field("files", &(self.frames.len() + self.tables.len())).finish_non_exhaustive()
    }
}
