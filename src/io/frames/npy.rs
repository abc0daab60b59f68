//! NumPy's `.npy`: float64 positions `[frames, vertices, dimension]`, bodies one after another.

use std::io::{Seek, Write};
use std::path::Path;

use super::{Frame, FrameWriter, Stage};
use crate::Result;
use crate::io::atomic::PendingFile;

struct Npy {
    file: PendingFile,
    shape: [usize; 3],
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let shape = [0, stage.bodies.iter().map(|body| body.mesh.vertices.len()).sum(), stage.dimension()];
    let mut file = PendingFile::create(path)?;
    file.write(|out| out.write_all(&header(shape)))?;
    Ok(Box::new(Npy { file, shape }))
}

/// Always 128 bytes, so that the count of frames can be filled in at the end.
fn header([frames, vertices, dimension]: [usize; 3]) -> Vec<u8> {
    let fields = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({frames}, {vertices}, {dimension}), }}");
    [b"\x93NUMPY\x01\x00", &118u16.to_le_bytes()[..], format!("{fields:<117}\n").as_bytes()].concat()
}

impl FrameWriter for Npy {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        self.shape[0] += 1;
        let mut numbers = frame.bodies.iter().flat_map(|body| &body.positions).flat_map(|p| &p[..self.shape[2]]);
        self.file.write(|out| numbers.try_for_each(|x| out.write_all(&x.to_le_bytes())))
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.file.write(|out| out.rewind().and_then(|()| out.write_all(&header(self.shape))))?;
        self.file.commit()
    }
}
