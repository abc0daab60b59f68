//! What the viewer shows, and what the mouse and keys do to it.

use std::collections::BTreeSet;
use std::thread::JoinHandle;
use std::time::Instant;

use pollster::block_on;

use super::recording::Recording;
use crate::cli::input::build;
use crate::tools::figures::{figure, percent};
use crate::tools::viewer::held::Held;
use crate::tools::{PaneReport, Viewer, ground_truth, with_method};
use crate::{Backend, Error, Gpu, Result, Scene, Simulation};

pub(super) const HELP: [&str; 2] = [
    "left button: drag a body, or orbit   right button: move the nearest collider   wheel: zoom",
    "space: pause   s: one step   r: reset   f: full order beside it   a, 1-9: method   0: the scene's   q: quit",
];
/// The most seconds of stepping between two pictures, after the first step.
const FRAME_BUDGET: f64 = 0.025;

pub(super) struct Options {
    pub(super) scene: Scene,
    pub(super) recording: Option<Recording>,
    pub(super) is_paused: bool,
    /// The window closes after so many.
    pub(super) steps: Option<usize>,
}

pub(super) struct Session {
    options: Options,
    gpu: Gpu,
    /// Has the chosen method, and perhaps full order.
    pub(super) viewer: Viewer,
    /// A simulation that is being built, which may take a training, and the place of its pane.
    coming: Option<(usize, JoinHandle<Result<Simulation>>)>,
    /// The warnings that the terminal has had since the last reset, without their digits.
    warned: BTreeSet<String>,
    /// The colliders that no longer follow their keys.
    moved: BTreeSet<usize>,
    /// When the last picture was drawn, and the seconds that are yet to be simulated.
    clock: (Instant, f64),
    message: String,
}

/// Each method with the key that chooses it.
fn method_keys() -> impl Iterator<Item = (&'static str, &'static str)> {
    ["1", "2", "3", "4", "5", "6", "7", "8", "9", "a"].into_iter().zip(crate::method_names())
}

impl Session {
    pub(super) fn new(options: Options, gpu: Gpu, format: wgpu::TextureFormat) -> Result<Self> {
        let simulation = build(&options.scene, &Backend::Gpu(gpu.clone()))?;
        Ok(Self {
            viewer: Viewer::new(&options.scene, simulation, format)?,
            coming: None,
            warned: BTreeSet::new(),
            moved: BTreeSet::new(),
            clock: (Instant::now(), 0.0),
            message: String::new(),
            options,
            gpu,
        })
    }

    /// Keeps up with the clock as far as it can.
    pub(super) fn advance(&mut self) -> Result<()> {
        if let Some((place, built)) = self.coming.take_if(|coming| coming.1.is_finished()) {
            let simulation = built.join().map_err(|_| Error::Solve("the method could not be prepared".into()))??;
            self.viewer.set_pane(place, simulation)?;
            self.reset()?;
        }
        let (start, dt) = (Instant::now(), self.options.scene.dt);
        self.clock = (start, (self.clock.1 + (start - self.clock.0).as_secs_f64()).min(dt + 0.1));
        while !self.options.is_paused
            && !self.is_done()
            && self.clock.1 >= dt
            && start.elapsed().as_secs_f64() < FRAME_BUDGET
        {
            self.clock.1 -= dt;
            self.step()?;
        }
        Ok(())
    }

    pub(super) fn is_done(&self) -> bool {
        self.options.steps.is_some_and(|most| self.viewer.steps() >= most)
    }

    /// Shows an error and pauses, so that another method or a reset can be tried.
    pub(super) fn report(&mut self, error: &Error) {
        log::warn!("{error}");
        (self.message, self.options.is_paused) = (error.to_string(), true);
    }

    pub(super) fn title(&self) -> String {
        let names: Vec<_> = self.viewer.reports().map(|report| report.method.as_str()).collect();
        format!(
            "Supple: {}, step {}{}",
            names.join(" | "),
            self.viewer.steps(),
            if self.options.is_paused { ", paused" } else { "" }
        )
    }

    pub(super) fn caption(&self) -> Vec<String> {
        let methods: Vec<_> = method_keys().map(|(key, name)| format!("{key} {name}")).collect();
        let rest = [HELP[0].into(), HELP[1].into(), methods.join("  "), self.message.clone()];
        self.viewer.reports().map(caption_of).chain(rest).collect()
    }

    pub(super) fn key(&mut self, key: &str) -> Result<()> {
        let scene = &self.options.scene;
        match key {
            " " => self.options.is_paused ^= true,
            "s" => self.step()?,
            "r" => self.reset()?,
            "f" if self.viewer.reports().len() > 1 => self.viewer.close_others(),
            "f" => self.build(1, ground_truth(scene)),
            "0" => self.build(0, scene.clone()),
            _ => {
                if let Some((_, method)) = method_keys().find(|(method_key, _)| *method_key == key) {
                    self.build(0, with_method(scene, method));
                }
            }
        }
        Ok(())
    }

    /// Takes hold of what is at a `pixel` of the window.
    pub(super) fn press(&mut self, pixel: [f32; 2], is_for_collider: bool) -> Result<()> {
        if is_for_collider { self.viewer.grab_collider(pixel) } else { block_on(self.viewer.grab(pixel)).map(drop) }
    }

    /// Writes the recording if it has any step. Returns the steps since the last reset, and whether it did.
    pub(super) fn finish(self) -> Result<(usize, bool)> {
        let steps = self.viewer.steps();
        let recording = self.options.recording.filter(|_| steps > 0);
        Ok((steps, recording.map(|recording| recording.write(&self.moved)).transpose()?.is_some()))
    }

    fn step(&mut self) -> Result<()> {
        let held = self.viewer.held();
        if let Some(Held::Collider(collider, _)) = held {
            self.moved.insert(collider);
        }
        block_on(self.viewer.step(1))?;

        // The window cuts a long warning short, so the terminal gets each too.
        for warning in self.viewer.reports().flat_map(|report| &report.warnings) {
            if self.warned.insert(warning.replace(|letter: char| letter.is_ascii_digit(), "")) {
                log::warn!("{warning}");
            }
        }
        let simulation = self.viewer.simulation(0)?;
        self.options.recording.iter_mut().try_for_each(|recording| recording.add(simulation, held))
    }

    fn reset(&mut self) -> Result<()> {
        self.moved.clear();
        self.warned.clear();
        self.message.clear();
        self.options.recording.iter_mut().for_each(Recording::clear);
        self.viewer.reset()
    }

    /// The window stays alive meanwhile.
    fn build(&mut self, place: usize, scene: Scene) {
        if self.coming.is_none() {
            let backend = Backend::Gpu(self.gpu.clone());
            self.coming = Some((place, std::thread::spawn(move || build(&scene, &backend))));
            self.message =
                "preparing; a method with no model trains first, and the terminal shows how far it is".into();
        }
    }
}

fn caption_of(report: &PaneReport) -> String {
    let error = report.error_estimate.map_or(String::new(), |estimate| format!(", error about {}", percent(estimate)));
    let warning = report.warnings.last().map_or("", String::as_str);
    let time = figure(report.ms_per_step);
    format!("{}: {time} ms a step, {:.1} iterations{error}  {warning}", report.method, report.iterations_per_step)
}
