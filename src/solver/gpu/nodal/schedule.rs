//! Records Newton's iterations ahead of the kernels that decide them.
//!
//! A kernel does nothing when it is not its turn, so what is recorded here changes the time of a step and never its
//! result. Too few dispatches cost one more look at the status, and too many cost idle ones.

use super::kernels::Kernels;
use super::records::NodalState;
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, PendingStatus, Recorder};
use crate::solver::gpu::records::{Inputs, Search};

/// The trials of each direction under a fixed budget.
const FIXED_TRIALS: u32 = 3;
/// The iterations of conjugate gradients that are foreseen for the very first solve.
const FIRST_ITERATIONS: u32 = 16;
/// Those of a solve that has little left to do, as the one that ends a step.
const LAST_ITERATIONS: u32 = 5;
/// On a software adapter, the vertices at which idle dispatches cost so little that twice the foreseen are recorded.
const AMPLE_VERTICES: f32 = 24_000.0;
/// The Newton iterations of a step whose solves are remembered one by one. Later ones go by the solve before.
const REMEMBERED: usize = 2;
/// The most whole Newton iterations in a batch.
const MOST_AHEAD: u32 = 12;

/// What to record before the next look at the status: the rest of one Newton iteration, and some whole ones.
#[derive(Clone, Copy, Debug)]
struct Batch {
    first: Turn,
    later: Turn,
    later_count: u32,
}

/// What to record before a new direction and its first trial.
#[derive(Clone, Copy, Debug)]
struct Turn {
    /// Of the direction before.
    trials: u32,
    linearizes: bool,
    begins_solve: bool,
    /// Of conjugate gradients.
    iterations: u32,
}

/// Foresees the length of each solve from earlier ones.
#[derive(Debug)]
pub(super) struct Schedule {
    /// The iterations of the last step's first solves.
    first_solves: [u32; REMEMBERED],
    /// The share by which more is recorded than is foreseen.
    margin: f32,
}

impl Schedule {
    pub(super) fn new(gpu: &Gpu, vertices: usize) -> Self {
        let margin = if gpu.wide { 0.5 } else { (vertices as f32 / AMPLE_VERTICES).clamp(0.1, 1.0) };
        Self { first_solves: [FIRST_ITERATIONS; REMEMBERED], margin }
    }

    /// The solves so far say nothing about those of another state.
    pub(super) fn forget(&mut self) {
        self.first_solves = [FIRST_ITERATIONS; REMEMBERED];
    }

    /// Records all that a step may take under the limits in `settings`, and reads nothing.
    ///
    /// Where most solves are short, most first trials are taken too. So each turn has room for no more than
    /// that, and what takes longer goes on in the next.
    pub(super) fn record_fixed_budget(kernels: &Kernels, settings: &Inputs, recorder: &mut Recorder) {
        let (trials, iterations) = match kernels.short_solve {
            Some(iterations) => (1, settings.cg_iterations.min(iterations)),
            None => (FIXED_TRIALS - 1, settings.cg_iterations),
        };
        let turn = Turn { trials, linearizes: true, begins_solve: true, iterations: iterations + 1 };
        recorder.dispatch_all(kernels.gate.as_slice());
        recorder.dispatch_all(&kernels.aim);
        recorder.dispatch_all(&kernels.trial);
        for _ in 0..settings.iterations {
            turn.record(kernels, recorder);
            recorder.dispatch_all(kernels.gate.as_slice());
        }
        repeat(recorder, &kernels.trial, trials);
    }

    /// Records batches until every member has ended its step.
    ///
    /// Hardware gets each batch before the host has waited for the one before, so that it never stands idle. The last
    /// then does nothing, which on a software adapter would cost more than the waits.
    pub(super) async fn run_to_convergence(
        &mut self,
        kernels: &Kernels,
        buffers: &Buffers,
        recorder: &mut Recorder,
    ) -> Result<()> {
        // The guess needs no solve.
        recorder.dispatch_all(&kernels.aim);
        recorder.dispatch_all(&kernels.trial);

        let mut batch = Batch::of(self.turn(0, self.first_solves[0]));
        let mut status = batch.submit(kernels, buffers, recorder)?;
        loop {
            let ahead = buffers.gpu().wide.then(|| Batch::of(batch.later));
            let ahead = ahead.map(|batch| batch.submit(kernels, buffers, recorder)).transpose()?;
            let states = recorder.await_status(status).await?;
            self.remember(&states[0]);
            let Some(next) = states.iter().filter_map(|state| self.foresee(state)).reduce(Batch::covering) else {
                return Ok(());
            };
            batch = next;
            status = ahead.map_or_else(|| batch.submit(kernels, buffers, recorder), Ok)?;
        }
    }

    fn remember(&mut self, state: &NodalState) {
        // A trial that is taken counts the next iteration at once.
        let solves = state.search.iteration.saturating_sub((state.search.phase == Search::SOLVE).into());
        if let Some(iterations) = solves.checked_sub(1).and_then(|last| self.first_solves.get_mut(last as usize)) {
            *iterations = state.solved_in;
        }
    }

    /// What a member needs next, unless it has ended its step.
    fn foresee(&self, state: &NodalState) -> Option<Batch> {
        let search = &state.search;
        let solve_after = |solves: u32| {
            let remembered = self.first_solves.get(solves as usize).copied().unwrap_or(0);
            if solves == 0 {
                remembered
            } else if search.size < 2.0 * search.wanted {
                LAST_ITERATIONS.max(state.solved_in / 2)
            } else {
                remembered.max(state.solved_in)
            }
        };
        let first = match search.phase {
            Search::DONE => return None,
            Search::TRY => self.turn(search.trials + 1, solve_after(search.iteration)),
            // The solve has outrun what was foreseen.
            _ if state.cg.iteration > 0 => {
                Turn { linearizes: false, begins_solve: false, ..self.turn(0, 1 + state.cg.iteration / 2) }
            }
            _ => {
                Turn { linearizes: state.renews != 0, ..self.turn(0, solve_after(search.iteration.saturating_sub(1))) }
            }
        };

        // A step that has taken many iterations is likely to take many more.
        let later = self.turn(1, state.solved_in.max(state.cg.iteration));
        let later_count = (2.0 * self.margin * search.iteration.saturating_sub(1) as f32) as u32;
        Some(Batch { first, later, later_count: later_count.min(MOST_AHEAD) })
    }

    /// Ends a line search with so many `trials`, and takes a solve that is foreseen to need so many `iterations`.
    fn turn(&self, trials: u32, iterations: u32) -> Turn {
        let spare = (self.margin * iterations as f32).ceil() as u32;
        Turn { trials, linearizes: true, begins_solve: true, iterations: (iterations + spare).max(1) }
    }
}

impl Batch {
    fn of(turn: Turn) -> Self {
        Self { first: turn, later: Turn { trials: 1, ..turn }, later_count: 0 }
    }

    fn covering(self, other: Self) -> Self {
        Self {
            first: self.first.covering(other.first),
            later: self.later.covering(other.later),
            later_count: self.later_count.max(other.later_count),
        }
    }

    fn submit(
        self,
        kernels: &Kernels,
        buffers: &Buffers,
        recorder: &mut Recorder,
    ) -> Result<PendingStatus<NodalState>> {
        self.first.record(kernels, recorder);
        for _ in 0..self.later_count {
            self.later.record(kernels, recorder);
        }
        recorder.request_status(buffers, "state")
    }
}

impl Turn {
    fn covering(self, other: Self) -> Self {
        Self {
            trials: self.trials.max(other.trials),
            linearizes: self.linearizes || other.linearizes,
            begins_solve: self.begins_solve || other.begins_solve,
            iterations: self.iterations.max(other.iterations),
        }
    }

    fn record(self, kernels: &Kernels, recorder: &mut Recorder) {
        repeat(recorder, &kernels.trial, self.trials);
        if self.linearizes {
            recorder.dispatch_all(&kernels.linearize);
        }
        if self.begins_solve {
            recorder.dispatch_all(&kernels.begin_solve);
        }
        repeat(recorder, &kernels.iterate, self.iterations);
        recorder.dispatch_all(&kernels.aim);
        recorder.dispatch_all(&kernels.trial);
    }
}

fn repeat(recorder: &mut Recorder, kernels: &[Kernel], times: u32) {
    for _ in 0..times {
        recorder.dispatch_all(kernels);
    }
}
