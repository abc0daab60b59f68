//! Measures one run against another.

use supple::{Result, Simulation};

use crate::console::show_progress;

/// The most steps that [`Frames`] keeps, evenly spaced.
const MOST_FRAMES: usize = 100;

/// The coordinates at rest, and after some of the steps.
#[derive(Default)]
pub(crate) struct Frames(Vec<Vec<f64>>);

impl Frames {
    /// Those of a run of `steps`, whose progress is shown under `label`.
    pub(crate) fn record(
        simulation: &mut Simulation,
        steps: usize,
        label: &str,
        mut take_step: impl FnMut(&mut Simulation) -> Result<()>,
    ) -> Result<Self> {
        let mut frames = vec![coordinates(simulation)?];
        for step in 1..=steps {
            crate::interrupt::check()?;
            show_progress(label, step, steps);
            take_step(simulation)?;
            if step % steps.div_ceil(MOST_FRAMES) == 0 {
                frames.push(coordinates(simulation)?);
            }
        }
        Ok(Self(frames))
    }

    /// `‖x − truth‖ / ‖truth − rest‖`
    pub(crate) fn error_from(&self, Self(truth): &Self) -> f64 {
        let squared = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        let miss: f64 = self.0.iter().zip(truth).map(|(frame, truth)| squared(frame, truth)).sum();
        (miss / truth.iter().map(|frame| squared(frame, &truth[0])).sum::<f64>().max(f64::MIN_POSITIVE)).sqrt()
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

fn coordinates(simulation: &mut Simulation) -> Result<Vec<f64>> {
    let bodies = simulation.bodies().map(|body| simulation.positions(body));
    Ok(bodies.collect::<Result<Vec<_>>>()?.concat().into_flattened())
}
