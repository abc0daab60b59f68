//! Frames kept on disk, for formats that need to have seen them all.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::io::atomic::folder_of;
use crate::{Error, Result};

/// Every `stride`-th frame and the last, as records of one length in a nameless file.
pub(crate) struct Spool {
    output: PathBuf,
    file: File,
    width: usize,
    stride: usize,
    seen: usize,
    times: Vec<f64>,
}

impl Spool {
    /// The file lies beside `output`, since the system's temporary folder is often in memory.
    pub(crate) fn beside(output: &Path, stride: usize) -> Result<Self> {
        let file = tempfile::tempfile_in(folder_of(output)).map_err(|cause| Error::write(output, cause))?;
        Ok(Self { output: output.to_owned(), file, width: 0, stride: stride.max(1), seen: 0, times: Vec::new() })
    }

    /// The time of each record.
    pub(crate) fn times(&self) -> &[f64] {
        &self.times
    }

    pub(crate) fn push(&mut self, time: f64, record: &[f32]) -> Result<()> {
        // Any frame may turn out to be the last, so one between strides stays until the next comes.
        let index = self.seen.div_ceil(self.stride);
        self.seen += 1;
        self.times.truncate(index);
        self.times.push(time);
        self.width = record.len();
        self.access(index, |file| file.write_all(bytemuck::cast_slice(record)))
    }

    pub(crate) fn read(&mut self, index: usize) -> Result<Vec<f32>> {
        let mut record = vec![0.0; self.width];
        self.access(index, |file| file.read_exact(bytemuck::cast_slice_mut(&mut record)))?;
        Ok(record)
    }

    fn access(&mut self, index: usize, access: impl FnOnce(&mut File) -> std::io::Result<()>) -> Result<()> {
        let start = SeekFrom::Start(index as u64 * self.width as u64 * 4);
        self.file.seek(start).and_then(|_| access(&mut self.file)).map_err(|cause| Error::write(&self.output, cause))
    }
}
