//! One simulation in the window.

use std::time::Instant;

use crate::{Backend, DrawBuffers, Gpu, Result, Scene, Simulation};
use glam::{DVec3, Vec2};

use super::camera::Camera;
use crate::cli::input::build;
use crate::tools::figures::{figure, percent};
use crate::tools::timing::methods;

/// How near to a vertex a click takes it, in pixels.
const GRIP: f32 = 30.0;

pub(super) struct Pane {
    pub(super) simulation: Simulation,
    pub(super) surfaces: Vec<DrawBuffers>,
    /// The mean milliseconds and iterations of the last few steps, and the iterations up to them.
    recent: [f64; 2],
    iterations: u64,
    error_estimate: Option<f64>,
    warning: Option<String>,
}

impl Pane {
    pub(super) fn new(scene: &Scene, gpu: &Gpu) -> Result<Self> {
        let mut simulation = build(scene, &Backend::Gpu(gpu.clone()))?;
        let (mut bodies, mut surfaces) = (simulation.bodies(), Vec::new());
        for info in simulation.info() {
            surfaces.extend(bodies.nth(info.instances - 1).map(|body| simulation.draw_buffers(body)).transpose()?);
        }
        Ok(Self { simulation, surfaces, recent: [0.0; 2], iterations: 0, error_estimate: None, warning: None })
    }

    /// It waits for the GPU, so as to time it.
    pub(super) fn step(&mut self) -> Result<()> {
        let start = Instant::now();
        self.simulation.step().and_then(|()| self.simulation.wait())?;
        let time = 1e3 * start.elapsed().as_secs_f64();
        let mut statistics = self.simulation.solver_statistics()?;
        let iterations = statistics.iterations - std::mem::replace(&mut self.iterations, statistics.iterations);
        let share = if statistics.steps <= 2 { 1.0 } else { 0.1 };
        self.recent.iter_mut().zip([time, iterations as f64]).for_each(|(mean, now)| *mean += share * (now - *mean));
        self.error_estimate = statistics.error_estimate;

        // The window cuts a long warning short, so the terminal gets each too.
        let warning = statistics.warnings.pop();
        let kind = |warning: &String| warning.replace(|letter: char| letter.is_ascii_digit(), "");
        if let Some(text) = warning.as_ref().filter(|text| self.warning.as_ref().map(kind) != Some(kind(text))) {
            log::warn!("{text}");
        }
        self.warning = warning;
        Ok(())
    }

    pub(super) fn reset(&mut self) -> Result<()> {
        (self.recent, self.iterations, self.error_estimate, self.warning) = Default::default();
        self.simulation.reset()
    }

    pub(super) fn caption(&self) -> String {
        let ([time, iterations], warning) = (self.recent, self.warning.as_deref().unwrap_or_default());
        let error =
            self.error_estimate.map_or(String::new(), |estimate| format!(", error about {}", percent(estimate)));
        format!(
            "{}: {} ms a step, {iterations:.1} iterations{error}  {warning}",
            methods(&self.simulation),
            figure(time)
        )
    }

    /// The body, the vertex and its position under `pixel`: the nearest to it, and of those the one in front.
    pub(super) fn pick(&mut self, camera: &Camera, pixel: Vec2) -> Result<Option<(usize, usize, DVec3)>> {
        let mut near = Vec::new();
        for (body, frame) in self.simulation.frame(false)?.bodies.into_iter().enumerate() {
            for (vertex, position) in frame.positions.into_iter().map(DVec3::from).enumerate() {
                let seen = camera.project(position.as_vec3());
                let apart = seen.truncate().distance(pixel);
                if apart < GRIP && seen.z > 0.0 {
                    near.push((apart + 20.0 * GRIP * seen.z / camera.distance(), (body, vertex, position)));
                }
            }
        }
        Ok(near.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1))
    }
}
