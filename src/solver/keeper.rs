//! Carries a solver's state into a saved one, or back. A solver names each part once, for both ways.

use bytemuck::Pod;

use super::Status;
use crate::gpu::Buffers;
use crate::io::Archive;
use crate::{Error, Result};

pub(crate) enum Way<'a> {
    Save(&'a mut Archive),
    /// Only finds out whether every part is there.
    Check(&'a Archive),
    Restore(&'a Archive),
}

pub(crate) struct Keeper<'a> {
    way: Way<'a>,
    /// Tells one body's arrays from another's.
    pub(crate) prefix: String,
    /// The first failure.
    pub(crate) outcome: Result<()>,
}

impl<'a> Keeper<'a> {
    pub(crate) fn new(way: Way<'a>) -> Self {
        Self { way, prefix: String::new(), outcome: Ok(()) }
    }

    pub(crate) fn is_restoring(&self) -> bool {
        matches!(self.way, Way::Restore(_))
    }

    /// Values that are made of `f64`.
    pub(crate) fn numbers<T: Pod>(&mut self, name: &str, values: &mut [T]) {
        let (name, numbers) = (format!("{}{name}", self.prefix), bytemuck::cast_slice_mut::<_, f64>(values));
        match &mut self.way {
            Way::Save(archive) => archive.insert(&name, &[numbers.len()], numbers),
            Way::Check(archive) | Way::Restore(archive) => match archive.rows::<f64>(&name, &[]) {
                Ok(saved) if saved.len() != numbers.len() => self.fail(lacks(&name)),
                Ok(saved) if self.is_restoring() => numbers.copy_from_slice(&saved),
                Ok(_) => {}
                Err(_) => self.fail(lacks(&name)),
            },
        }
    }

    /// Counts, and flags as 0 or 1.
    pub(crate) fn counts<const N: usize>(&mut self, name: &str, counts: [u64; N]) -> [u64; N] {
        let mut numbers = counts.map(|count| count as f64);
        self.numbers(name, &mut numbers);
        numbers.map(|number| number as u64)
    }

    pub(crate) fn status(&mut self, status: &mut Status) {
        let Status { iterations, unconverged, blocked, non_finite, .. } = *status;
        let [iterations, unconverged, blocked, lost] =
            self.counts("counts", [iterations, unconverged, blocked, non_finite.into()]);
        *status = Status { iterations, unconverged, blocked, non_finite: lost == 1, ..*status };
    }

    /// The selected member's part of each buffer. What ends one is scratch, whose size may go by the adapter.
    pub(crate) fn buffers(&mut self, buffers: &Buffers, names: &[&str]) {
        for own in names {
            let (name, words) = (format!("{}{own}", self.prefix), buffers.words(own));
            let outcome = match &mut self.way {
                Way::Save(archive) => {
                    buffers.read::<u32>(own, words).map(|read| archive.insert(&name, &[words], &read))
                }
                Way::Check(archive) => archive.rows::<u32>(&name, &[]).map(drop).map_err(|_| lacks(&name)),
                Way::Restore(archive) => {
                    archive.rows::<u32>(&name, &[]).map(|saved| buffers.write(own, &saved[..words.min(saved.len())]))
                }
            };
            outcome.unwrap_or_else(|error| self.fail(error));
        }
    }

    fn fail(&mut self, error: Error) {
        if self.outcome.is_ok() {
            self.outcome = Err(error);
        }
    }
}

fn lacks(name: &str) -> Error {
    Error::input(format!("the state is damaged: `{name}` is missing or has the wrong size"))
}
