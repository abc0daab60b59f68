//! Looks at all instances of a body in two kernels, and reads nothing back.

use glam::{DVec3, Vec4};

use super::rule::{LONGEST_DISTANCE, LookInputs, Ruling, SPEED_MARGIN};
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::solver::gpu::entry;
use crate::world::Solid;

/// Each instance's [`Ruling`]. It lies among the body's buffers, so that it is copied with the body's status.
pub(crate) const RULING: &str = "ruling";
/// The vertices that an invocation takes, which outweigh its part in the workgroup's sum.
const ITEMS: usize = 16;

pub(super) struct GpuLookout {
    buffers: Buffers,
    measure: Kernel,
    judge: Kernel,
}

impl GpuLookout {
    /// `watched` are the buffers of a `body` with so many `members`.
    pub(super) fn new(body: &Solid, members: usize, watched: &mut Buffers) -> Result<Self> {
        let lanes = watched.gpu().lanes();
        let groups = body.masses.len().div_ceil(lanes * ITEMS);
        watched.zeroed::<Ruling>(RULING, 1)?;

        let mut buffers = Buffers::new(watched.gpu(), members);
        buffers.borrow("displacements", watched, "displacements");
        buffers.borrow(RULING, watched, RULING);
        buffers.zeroed::<Vec4>("marks", body.masses.len())?;
        buffers.zeroed::<Vec4>("partial_squares", groups)?;
        buffers.input::<LookInputs>("look", 1)?;
        let mass_shares = body.masses.iter().flat_map(|mass| entry(DVec3::X * mass / body.mass, 0.0));
        buffers.table("mass_shares", &mass_shares.collect::<Vec<_>>())?;

        let constants = Constants::default()
            .count("LANES", lanes)
            .count("ITEMS", ITEMS)
            .number("LONGEST_DISTANCE", LONGEST_DISTANCE)
            .number("SPEED_MARGIN", SPEED_MARGIN.into());
        let measure = buffers.kernel("solver/divergence/measure", &constants, groups)?;
        let judge = buffers.kernel("solver/divergence/judge", &constants, 1)?;
        Ok(Self { buffers, measure, judge })
    }

    /// Records one of the `looks` at each instance.
    pub(super) fn look(&mut self, looks: impl Iterator<Item = LookInputs>, recorder: &mut Recorder) {
        for (member, look) in looks.enumerate() {
            self.buffers.select(member);
            self.buffers.update("look", &[look]);
        }
        self.buffers.upload(recorder);
        recorder.dispatch(&self.measure);
        recorder.dispatch(&self.judge);
    }

    /// Moves the marks of each member that `is_moved` to where it is now, by a look that can find nothing. A driver that
    /// compiles kernels when they first run has then done so before a step needs them.
    pub(super) fn move_marks(&mut self, is_moved: impl Iterator<Item = bool>) -> Result<()> {
        let blind = |is_moved: bool| LookInputs { moves_marks: is_moved.into(), ..LookInputs::default() };
        let mut recorder = Recorder::default();
        self.look(is_moved.map(blind), &mut recorder);
        recorder.submit()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.buffers.bytes()
    }
}
