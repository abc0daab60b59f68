//! How a simulation is made up, and how its solvers have fared.

use std::sync::Arc;

use serde::Serialize;

use super::body::{EVERY_BODY, not_finite};
use super::readback::{Need, Readback};
use super::{Body, Energy, Simulation};
use crate::Result;
use crate::gpu::{GpuCounts, KernelTime, Recorder, Waiting};
use crate::solver::Status;
use crate::world::Solid;

const UNSEARCHED: &str = "a collider has more triangles near the body than this adapter can search, so some were passed \
                          over; simplify its `mesh`, or use the CPU backend";

/// What one body is.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BodyInfo {
    /// From the scene, or `body N`.
    pub name: String,
    /// One of [`method_names`](crate::method_names).
    pub method: String,
    /// The copies of it; what follows is of one.
    pub instances: usize,
    /// Of its mesh, with the nodes on the edges of quadratic cells.
    pub vertices: usize,
    /// Of its mesh.
    pub cells: usize,
    /// In kg.
    pub mass: f64,
    /// The unknowns of a step.
    pub dofs: usize,
    /// That of its model, if that was measured on runs.
    pub held_out_error: Option<f64>,
    /// How many times stiffer its linear cells are than quadratic ones, in the worst of its three lowest vibrations.
    /// None without [`Builder::check_stiffness`](super::Builder::check_stiffness), for quadratic cells, above 250,000
    /// cells, and for more than eight loose pieces.
    pub stiffness_factor: Option<f64>,
}

/// Totals over all bodies, since the start of each.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Calls of [`Simulation::step`].
    pub steps: usize,
    /// Newton iterations.
    pub iterations: u64,
    /// Steps of a body that used up their budget before they met the tolerance.
    pub unconverged_steps: u64,
    /// Steps in which a body could not get out of the way of a collider, or follow a pin.
    pub blocked_steps: u64,
    /// Whether a step had more contact candidates than room for them, so that some were not seen.
    pub candidates_overflowed: bool,
    /// An estimate of `‖x − x_full‖ / ‖x_full − x_rest‖` over the steps so far, for the reduced body that is off the most.
    /// None with no such body, before the first step, and if `solver.estimate_every` is 0.
    pub error_estimate: Option<f64>,
    /// At the end of the last step. None from [`Simulation::solver_statistics`].
    pub energy: Option<Energy>,
    /// All zero on the CPU.
    pub gpu: GpuCounts,
    /// The GPU memory held.
    pub gpu_bytes: u64,
    /// What the user should know, in words: each of the troubles above with its remedy, and what meshes needed.
    pub warnings: Vec<String>,
}

impl Statistics {
    fn add(&mut self, name: &str, notes: &[String], status: Status) -> Result<()> {
        let Status { iterations, unconverged, blocked, overflow, unsearched, strayed, non_finite } = status;
        self.iterations += iterations;
        self.unconverged_steps += unconverged;
        self.blocked_steps += blocked;
        self.candidates_overflowed |= overflow.is_some();
        let troubles = [
            (unconverged > 0)
                .then(|| format!("{unconverged} steps did not converge; raise `solver.iterations` or lower `dt`")),
            (blocked > 0)
                .then(|| format!("was crushed or held back in {blocked} steps: a collider or pin left it no room")),
            overflow.map(|[needed, room]| {
                format!("a step had {needed} contact candidates and room for {room}; raise `contact.candidates`")
            }),
            unsearched.then(|| UNSEARCHED.into()),
            strayed.map(String::from),
        ];
        let all = notes.iter().cloned().chain(troubles.into_iter().flatten());
        self.warnings.extend(all.map(|warning| format!("{name}: {warning}")));
        if non_finite { Err(not_finite(name)) } else { Ok(()) }
    }
}

impl Simulation {
    /// Describes each body, in the scene's order.
    pub fn info(&self) -> Vec<BodyInfo> {
        let info = |(body, offsets): (&Body, &Vec<_>)| BodyInfo {
            instances: offsets.len(),
            name: body.solid.name.clone(),
            method: body.method.name.to_owned(),
            vertices: body.solid.masses.len(),
            cells: body.solid.cells.len() / body.solid.points_in_element(),
            mass: body.solid.mass,
            dofs: body.steppers[0].dofs(),
            held_out_error: body.model.as_ref().and_then(|model| model.held_out_error),
            stiffness_factor: body.stiffness_factor,
        };
        self.bodies.iter().zip(&self.world.offsets).map(info).collect()
    }

    /// Waits for the steps so far, and sums them up. Fails if a state is no longer finite, or has diverged.
    ///
    /// The [`energy`](Statistics::energy) takes a copy of the whole state, and a pass over all cells on the host.
    /// [`Simulation::solver_statistics`] goes without.
    pub fn statistics(&mut self) -> Result<Statistics> {
        self.read_at_once(Need::All, Self::sum_up_with_energy)
    }

    /// Records a copy of what [`Simulation::statistics`] reads.
    pub fn request_statistics(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<Readback<Statistics>> {
        self.request(encoder, Need::All, Box::new(Self::sum_up_with_energy))
    }

    /// [`Simulation::statistics`] with no energy, which is cheap enough for every frame.
    pub fn solver_statistics(&mut self) -> Result<Statistics> {
        self.read_at_once(Need::Status, Self::sum_up)
    }

    /// Records a copy of what [`Simulation::solver_statistics`] reads.
    pub fn request_solver_statistics(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<Readback<Statistics>> {
        self.request(encoder, Need::Status, Box::new(Self::sum_up))
    }

    /// The [`Statistics::warnings`] but those that take a pass over all cells: of gained energy, and of inverted
    /// cells. It copies the whole state only if there are characters or closed cavities.
    pub fn warnings(&mut self) -> Result<Vec<String>> {
        let has_shape_to_watch =
            |body: &Arc<Solid>| body.rig.is_some() || body.actuators().any(|(_, actuator)| actuator.is_closed());
        let need = if self.world.bodies.iter().any(has_shape_to_watch) { Need::All } else { Need::Status };
        self.read_at_once(need, |simulation| Ok(simulation.sum_up_with_shapes()?.warnings))
    }

    pub(super) fn sum_up_with_energy(&mut self) -> Result<Statistics> {
        let mut sum = self.sum_up_with_shapes()?;
        let energy = self.find_energy()?;
        sum.warnings.extend(self.gain_warning(&energy));
        sum.warnings.extend(self.collapse_warnings()?);
        Ok(Statistics { energy: Some(energy), ..sum })
    }

    fn sum_up_with_shapes(&mut self) -> Result<Statistics> {
        let mut sum = self.sum_up()?;
        sum.warnings.extend(self.cavity_warnings()?);
        sum.warnings.extend(self.flailing_warnings()?);
        Ok(sum)
    }

    pub(super) fn sum_up(&mut self) -> Result<Statistics> {
        let mut sum = Statistics { steps: self.now.steps, gpu: self.recorder.counts, ..Statistics::default() };
        if self.bodies.len() > 1 && self.joint.is_none() {
            let remedy = "with `contact = { model = \"barrier\" }` they collide";
            sum.warnings.push(format!("bodies touch colliders only, and pass through each other; {remedy}"));
        }
        for (body, offsets) in self.bodies.iter_mut().zip(&self.world.offsets) {
            let add = |sum: Status, member| body.status(member).map(|own| sum.plus(own));
            let status = (0..offsets.len()).try_fold(Status::default(), add)?;
            let mut notes = body.notes.clone();
            notes.extend(body.intrusions.warnings(&self.world, &body.solid));
            sum.add(&body.solid.name, &notes, status)?;
            sum.gpu_bytes += body.guard.gpu_bytes();
            if let Some(estimator) = &body.estimator {
                let reading = estimator.reading()?;
                sum.error_estimate = sum.error_estimate.into_iter().chain(reading.error()).reduce(f64::max);
                sum.warnings.extend(body.error_warning(&reading).map(|text| format!("{}: {text}", body.solid.name)));
                sum.gpu_bytes += estimator.solver_bytes();
            }
        }
        if let Some((joint, _)) = &mut self.joint {
            sum.add(EVERY_BODY, &[], joint.status()?)?;
        }
        sum.gpu_bytes += self.all_buffers().iter().map(|(buffers, _)| buffers.bytes()).sum::<u64>();
        Ok(sum)
    }

    /// Takes `steps` steps with every dispatch timed, and returns the kernels by falling time. The list is empty on
    /// the CPU, and on an adapter with no timestamp queries.
    pub fn profile(&mut self, steps: usize) -> Result<Vec<KernelTime>> {
        pollster::block_on(self.time_kernels(Waiting::Block, steps))
    }

    pub(super) async fn time_kernels(&mut self, waiting: Waiting, steps: usize) -> Result<Vec<KernelTime>> {
        if let Some(gpu) = self.backend.gpu() {
            waiting.check()?;
            self.recorder.start_profile(gpu);
        }
        let stepping = async {
            for _ in 0..steps {
                self.advance(waiting, Recorder::submit).await?;
                self.recorder.collect_times().await?;
            }
            Ok(())
        };
        let stepped: Result<()> = stepping.await;
        let times = self.recorder.finish_profile();
        stepped.map(|()| times)
    }
}
