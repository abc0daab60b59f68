//! Keeps some frames of a run, to measure other runs against.

use super::monitor::Monitor;
use super::timing::Timer;
use crate::{Result, Simulation};

/// The most steps that [`Frames`] keeps, evenly spaced.
const MOST_FRAMES: usize = 100;

/// The coordinates at rest, and after some of the steps.
#[derive(Default)]
pub(crate) struct Frames(Vec<Vec<f64>>);

impl Frames {
    /// Those of a run of `steps`, whose progress is shown under `label`, and which the `timer` times if there is one.
    pub(crate) async fn record(
        simulation: &mut Simulation,
        steps: usize,
        mut timer: Option<&mut Timer>,
        label: &str,
        monitor: Monitor<'_>,
    ) -> Result<Self> {
        let mut frames = vec![coordinates(simulation).await?];
        for step in 1..=steps {
            (monitor.check)()?;
            monitor.show(label, step, steps);
            match &mut timer {
                Some(timer) => timer.step(simulation).await?,
                None => simulation.watched().step().await?,
            }
            if step % steps.div_ceil(MOST_FRAMES) == 0 {
                frames.push(coordinates(simulation).await?);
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

async fn coordinates(simulation: &mut Simulation) -> Result<Vec<f64>> {
    Ok(simulation.watched().positions().await?.concat().into_flattened())
}
