//! The benchmark behind `supple bench` and the web page: each method's time and error, kernel by kernel.

mod kernels;
mod measure;
mod prepare;
mod results;
#[cfg(feature = "cli")]
pub(crate) mod saved;

pub use results::BenchResults;

use super::monitor::Monitor;
use super::timing::Timer;
use super::{demo, demos, with_method};
use crate::{Backend, Gpu, Progress, Result, Scene};
use measure::Trial;
use prepare::Job;
use results::Row;

/// The demos that show every method, and how many of their steps are taken.
const TOUR: [(&str, &[&str]); 5] = [
    ("swing", &["modal", "pca", "warp", "auto"]),
    ("jelly-circle", &["corrected"]),
    ("jelly-3d", &["handles", "contact-field"]),
    ("two-contacts", &["enriched"]),
    ("adaptive-bend", &["adaptive"]),
];
const TOUR_STEPS: usize = 30;
/// The steps that each shape of workgroups is tried for.
const TUNING_STEPS: usize = 9;

/// Times methods beside `full`, and checks them against full order on the CPU.
#[must_use]
pub struct Benchmark<'a> {
    stops: Vec<Stop>,
    is_tour: bool,
    monitor: Monitor<'a>,
}

/// A scene, and its rows, of which `full` is the first.
struct Stop {
    name: String,
    scene: Scene,
    steps: usize,
    jobs: Vec<Job>,
}

impl<'a> Benchmark<'a> {
    /// Runs the `methods` on one `scene`, whose rows get this `name`.
    pub fn of_scene(name: &str, scene: Scene, methods: &[&str], steps: usize) -> Result<Self> {
        check_names(methods)?;
        Ok(Self::new(vec![Stop::new(name, scene, steps.max(1), methods)], false))
    }

    /// Runs each of the `methods` on a demo that suits it, or all of them if there are none. By default it takes 30 `steps`.
    pub fn tour(methods: &[&str], steps: Option<usize>) -> Result<Self> {
        Self::tour_of_changed(methods, steps, |scene| scene)
    }

    /// The same, after a `change` to each demo.
    pub(crate) fn tour_of_changed(
        chosen: &[&str],
        steps: Option<usize>,
        change: impl Fn(Scene) -> Scene,
    ) -> Result<Self> {
        check_names(chosen)?;
        let steps = steps.unwrap_or(TOUR_STEPS).max(1);
        let mut stops = Vec::new();
        for (name, methods) in TOUR {
            let mut methods = methods.to_vec();
            methods.retain(|method| chosen.is_empty() || chosen.contains(method));
            let shows_full = name == TOUR[0].0 && chosen.contains(&"full");
            if methods.is_empty() && !shows_full {
                continue;
            }
            let mut stop = Stop::new(name, change(demo(name)?), steps, &methods);
            for job in &mut stop.jobs {
                demos::give_tour_model(&mut job.scene, name, job.method);
                // The kernels of `full` are the same in every scene of the tour.
                let is_repeated = job.method == "full" && !stops.is_empty();
                job.profiled_steps = if is_repeated { 0 } else { steps.min(TOUR_STEPS) };
            }
            stops.push(stop);
        }
        Ok(Self::new(stops, true))
    }

    fn new(stops: Vec<Stop>, is_tour: bool) -> Self {
        Self { stops, is_tour, monitor: Monitor { progress: &|_| (), check: &|| Ok(()) } }
    }

    /// The name of the scene and the method of each row that it will measure.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &str)> {
        self.stops.iter().flat_map(|stop| stop.jobs.iter().map(|job| (stop.name.as_str(), job.method)))
    }

    /// Is told of each stage, from any thread.
    pub fn progress(self, progress: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { monitor: Monitor { progress, ..self.monitor }, ..self }
    }

    /// Is called before each step, and ends the benchmark if it fails.
    pub fn check(self, check: &'a (dyn Fn() -> Result<()> + Sync)) -> Self {
        Self { monitor: Monitor { check, ..self.monitor }, ..self }
    }

    /// Takes seconds to minutes. Outside a browser it blocks while the GPU works, since that times a step best.
    pub async fn run(&self, backend: &Backend) -> Result<BenchResults> {
        let backend = match backend {
            Backend::Gpu(gpu) if self.is_tour => Backend::Gpu(self.tuned(gpu).await?),
            _ => backend.clone(),
        };
        let mut results = BenchResults::new(&backend).await?;

        // The tour's scenes are small enough to be held all at once. Any other row is prepared when its turn comes.
        let mut ready = Vec::new().into_iter();
        if self.is_tour && prepare::gains_from_devices(&backend) {
            let jobs: Vec<_> = self.stops.iter().flat_map(|stop| &stop.jobs).collect();
            ready = prepare::side_by_side(&jobs, self.monitor)?.into_iter();
        }

        // Steps are timed with nothing else running.
        for stop in &self.stops {
            let trial = Trial::new(&stop.name, &stop.scene, stop.steps, &backend, results.peaks, self.monitor).await?;
            let mut rows = Vec::new();
            for job in &stop.jobs {
                self.monitor.show(&format!("{}: {}", stop.name, job.method), 0, job.steps);
                let prepared = match ready.next() {
                    Some(prepared) => prepared,
                    None => job.prepare(&backend, self.monitor).await?,
                };
                rows.push(trial.measure(job, prepared).await?);
            }
            let full_mean = rows[0].ms_per_step_mean;
            results
                .results
                .extend(rows.into_iter().map(|row| Row { speedup: full_mean / row.ms_per_step_mean, ..row }));
        }
        Ok(results)
    }

    /// The device with the shape of workgroups that is faster on a scene in full order and reduced, unless the user has
    /// chosen one. A software adapter is known to be faster with its default, and slow to compile the other.
    async fn tuned(&self, gpu: &Gpu) -> Result<Gpu> {
        if gpu.adapter().software || std::env::var_os("SUPPLE_WORKGROUPS").is_some() {
            return Ok(gpu.clone());
        }
        let name = TOUR[0].0;
        let demo = demo(name)?;
        let trials = [(false, "full"), (false, "pca"), (true, "full"), (true, "pca")];
        let mut time_products = [1.0; 2];
        for (done, (wide, method)) in trials.into_iter().enumerate() {
            self.monitor.show("trying workgroup shapes", done, trials.len());
            let backend = Backend::Gpu(gpu.with_wide_workgroups(wide));
            let mut scene = with_method(&demo, method);
            demos::give_tour_model(&mut scene, name, method);
            let (mut simulation, mut timer) =
                Timer::set_up(TUNING_STEPS, || self.monitor.build(&scene, &backend)).await?;
            timer.run(&mut simulation, TUNING_STEPS, self.monitor.check).await?;
            // Of so few steps, one that the system delays must not decide.
            time_products[usize::from(wide)] *= timer.median();
        }
        Ok(gpu.with_wide_workgroups(time_products[1] < time_products[0]))
    }
}

impl std::fmt::Debug for Benchmark<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Benchmark").field("rows", &self.rows().collect::<Vec<_>>()).finish_non_exhaustive()
    }
}

impl Stop {
    fn new(name: &str, scene: Scene, steps: usize, methods: &[&str]) -> Self {
        let wanted = crate::method_names().into_iter().filter(|method| *method == "full" || methods.contains(method));
        let job = |method| Job { method, scene: with_method(&scene, method), steps, profiled_steps: steps };
        let jobs = wanted.map(job).collect();
        Self { name: name.into(), scene, steps, jobs }
    }
}

fn check_names(methods: &[&str]) -> Result<()> {
    methods.iter().try_for_each(|name| crate::methods::Method::named(name).map(drop))
}
