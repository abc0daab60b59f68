//! Measures one run against another.

use crate::{Result, Simulation};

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

fn coordinates(simulation: &mut Simulation) -> Result<Vec<f64>> {
    let bodies = simulation.bodies().map(|body| simulation.positions(body));
    Ok(bodies.collect::<Result<Vec<_>>>()?.concat().into_flattened())
}
