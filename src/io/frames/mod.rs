//! Writers that stream the frames of a run to disk, a file a format.

mod glb;
mod gltf_document;
mod npy;
mod obj;
mod ply;
mod pvd;
mod sequence;
pub(crate) mod skin;
pub(crate) mod spool;
mod stage;
pub(super) mod vtu;

use std::path::Path;

pub(crate) use stage::Posed;
pub use stage::{BodyFrame, Frame, Prop, Stage, StageBody};

use crate::{Error, Result};

/// Takes the frames of a run in order. If it is dropped before [`finish`](Self::finish), it writes nothing.
pub trait FrameWriter {
    /// Whether frames should carry [`BodyFrame::von_mises`], [`BodyFrame::stresses`] and
    /// [`BodyFrame::contact_forces`].
    fn needs_stress(&self) -> bool {
        false
    }

    /// Adds a frame.
    fn write(&mut self, frame: &Frame) -> Result<()>;

    /// Completes the output and gives it its name, replacing any older file.
    fn finish(self: Box<Self>) -> Result<()>;
}

/// An extension, and how to start its writer.
pub(crate) type Format = (&'static str, fn(&Path, &Stage) -> Result<Box<dyn FrameWriter>>);

pub(crate) const FORMATS: [Format; 6] = [
    ("npy", npy::create),
    ("pvd", pvd::create),
    ("vtu", vtu::create),
    ("glb", glb::create),
    ("obj", obj::create),
    ("ply", ply::create),
];

/// Starts the writer for `path`'s extension: `.npy`, `.pvd`, `.vtu`, `.glb`, `.obj` or `.ply`.
///
/// A path that cannot be written fails here, before any frame.
pub fn frame_writer(path: impl AsRef<Path>, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    writer_among(&FORMATS, path.as_ref(), stage)
}

pub(crate) fn writer_among(formats: &[Format], path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let create = by_extension(formats, path)?;
    stage.check()?;
    Ok(Box::new(Checked { writer: create(path, stage)?, stage: stage.clone(), empty: true }))
}

/// The entry of `formats` for `path`'s extension, in any letter case.
pub(crate) fn by_extension<T: Copy>(formats: &[(&str, T)], path: &Path) -> Result<T> {
    let extension = path.extension().unwrap_or_default();
    formats.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|&(_, entry)| entry).ok_or_else(|| {
        let known: Vec<_> = formats.iter().map(|(known, _)| format!(".{known}")).collect();
        Error::input(format!("unknown output format; the name must end in one of {}", known.join(", ")))
            .at(path.display())
    })
}

pub(crate) fn no_frames() -> Error {
    Error::input("there is nothing to write: no frame was given")
}

/// Lets only sound frames through to a format's writer.
struct Checked {
    writer: Box<dyn FrameWriter>,
    stage: Stage,
    empty: bool,
}

impl FrameWriter for Checked {
    fn needs_stress(&self) -> bool {
        self.writer.needs_stress()
    }

    fn write(&mut self, frame: &Frame) -> Result<()> {
        self.stage.check_frame(frame)?;
        self.empty = false;
        self.writer.write(frame)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        if self.empty { Err(no_frames()) } else { self.writer.finish() }
    }
}
