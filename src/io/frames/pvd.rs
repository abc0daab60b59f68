//! ParaView's `.pvd`: a list of times, with a `.vtu` beside it for each.

use std::io::Write;
use std::path::Path;

use super::sequence::Sequence;
use super::vtu::{Grid, escape};
use super::{Frame, FrameWriter, Stage};
use crate::Result;
use crate::io::atomic::PendingFile;

struct Pvd {
    index: PendingFile,
    frames: Sequence,
    grid: Grid,
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let mut index = PendingFile::create(path)?;
    index.write(|out| {
        writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")
    })?;
    let frames = Sequence::create(&path.with_extension("vtu"), stage.frames)?;
    Ok(Box::new(Pvd { index, frames, grid: Grid::of_stage(stage) }))
}

impl FrameWriter for Pvd {
    fn needs_stress(&self) -> bool {
        true
    }

    fn write(&mut self, frame: &Frame) -> Result<()> {
        let name = escape(&self.frames.next_path().file_name().unwrap_or_default().to_string_lossy());
        self.index.write(|out| writeln!(out, "<DataSet timestep=\"{}\" file=\"{name}\"/>", frame.time))?;
        self.frames.push(|out| self.grid.write(out, Some(frame)))
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.index.write(|out| writeln!(out, "</Collection>\n</VTKFile>"))?;
        self.frames.commit()?;
        self.index.commit()
    }
}
