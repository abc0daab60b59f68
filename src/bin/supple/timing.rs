//! Times steps, and measures one run against another.

use std::time::Instant;

use supple::{Result, Simulation};

/// The time of each step so far, with the wait for the GPU.
#[derive(Default)]
pub(crate) struct Timer(Vec<f64>);

impl Timer {
    pub(crate) fn step(&mut self, simulation: &mut Simulation) -> Result<()> {
        crate::interrupt::check()?;
        let start = Instant::now();
        simulation.step()?;
        simulation.wait()?;
        self.0.push(1e3 * start.elapsed().as_secs_f64());
        Ok(())
    }

    /// In milliseconds; zero if there was no step.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted.get((share * sorted.len() as f64) as usize).copied().unwrap_or(0.0)
    }

    pub(crate) fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// Takes `steps` steps with nothing in between, as a real-time program would.
    pub(crate) fn run(simulation: &mut Simulation, steps: usize) -> Result<Self> {
        let mut timer = Self::default();
        (0..steps).try_for_each(|_| timer.step(simulation))?;
        Ok(timer)
    }
}

/// `‖x − x_full‖ / ‖x_full − x_rest‖` over all frames so far.
pub(crate) struct Deviation {
    rest: Vec<f64>,
    /// For each frame, the squares of the two.
    frames: Vec<[f64; 2]>,
}

impl Deviation {
    pub(crate) fn new(at_rest: &mut Simulation) -> Result<Self> {
        Ok(Self { rest: coordinates(at_rest)?, frames: Vec::new() })
    }

    /// Measures motion from where `full` is now.
    pub(crate) fn restart(&mut self, full: &mut Simulation) -> Result<()> {
        coordinates(full).map(|now| self.rest = now)
    }

    pub(crate) fn add(&mut self, full: &mut Simulation, other: &mut Simulation) -> Result<()> {
        let each = coordinates(full)?.into_iter().zip(coordinates(other)?).zip(&self.rest);
        self.frames.push(each.fold([0.0; 2], |[miss, motion], ((full, other), rest)| {
            [miss + (other - full).powi(2), motion + (full - rest).powi(2)]
        }));
        Ok(())
    }

    pub(crate) fn error(&self) -> f64 {
        self.ratio(|square| square).sqrt()
    }

    /// The ratio of the sums of the frames' lengths.
    pub(crate) fn online_error(&self) -> f64 {
        self.ratio(f64::sqrt)
    }

    fn ratio(&self, term: fn(f64) -> f64) -> f64 {
        let [miss, motion] = [0, 1].map(|k| self.frames.iter().map(|frame| term(frame[k])).sum::<f64>());
        if miss == 0.0 { 0.0 } else { miss / motion }
    }
}

pub(crate) fn coordinates(simulation: &mut Simulation) -> Result<Vec<f64>> {
    let bodies = simulation.bodies().map(|body| simulation.positions(body));
    Ok(bodies.collect::<Result<Vec<_>>>()?.concat().into_flattened())
}

/// The methods of the bodies, each once.
pub(crate) fn methods(simulation: &Simulation) -> String {
    let mut names: Vec<String> = simulation.info().into_iter().map(|body| body.method).collect();
    names.sort();
    names.dedup();
    names.join("+")
}

pub(crate) fn dofs(simulation: &Simulation) -> usize {
    simulation.info().iter().map(|body| body.instances * body.dofs).sum()
}
