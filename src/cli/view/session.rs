//! What the viewer shows, and what the mouse and keys do to it.

use std::collections::BTreeSet;
use std::thread::JoinHandle;
use std::time::Instant;

use crate::scene::ColliderShape;
use crate::{Error, Gpu, Pose, Result, Scene};
use glam::{DVec3, Vec2};

use super::camera::Camera;
use super::held::Held;
use super::pane::Pane;
use super::recording::Recording;
use crate::tools::{ground_truth, with_method};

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
    pub(super) camera: Camera,
    /// The chosen method, and perhaps full order.
    pub(super) panes: Vec<Pane>,
    /// A pane that is being built, which may take a training, and its place.
    coming: Option<(usize, JoinHandle<Result<Pane>>)>,
    held: Option<Held>,
    /// The colliders that no longer follow their keys.
    moved: BTreeSet<usize>,
    steps: usize,
    /// When the last picture was drawn, and the seconds that are yet to be simulated.
    clock: (Instant, f64),
    message: String,
}

/// Each method with the key that chooses it.
fn method_keys() -> impl Iterator<Item = (&'static str, &'static str)> {
    ["1", "2", "3", "4", "5", "6", "7", "8", "9", "a"].into_iter().zip(crate::method_names())
}

impl Session {
    pub(super) fn new(options: Options, gpu: Gpu) -> Result<Self> {
        let pane = Pane::new(&options.scene, &gpu)?;
        Ok(Self {
            camera: Camera::new(&pane.simulation.stage(1)),
            panes: vec![pane],
            coming: None,
            held: None,
            moved: BTreeSet::new(),
            steps: 0,
            clock: (Instant::now(), 0.0),
            message: String::new(),
            options,
            gpu,
        })
    }

    /// Keeps up with the clock as far as it can.
    pub(super) fn advance(&mut self) -> Result<()> {
        if let Some((place, built)) = self.coming.take_if(|coming| coming.1.is_finished()) {
            let pane = built.join().map_err(|_| Error::Solve("the method could not be prepared".into()))??;
            self.panes.splice(place..self.panes.len().min(place + 1), [pane]);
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
        self.options.steps.is_some_and(|most| self.steps >= most)
    }

    /// Shows an error and pauses, so that another method or a reset can be tried.
    pub(super) fn report(&mut self, error: &Error) {
        log::warn!("{error}");
        (self.message, self.options.is_paused) = (error.to_string(), true);
    }

    pub(super) fn title(&self) -> String {
        let names: Vec<_> = self.panes.iter().map(|pane| crate::tools::timing::methods(&pane.simulation)).collect();
        format!(
            "Supple: {}, step {}{}",
            names.join(" | "),
            self.steps,
            if self.options.is_paused { ", paused" } else { "" }
        )
    }

    pub(super) fn caption(&self) -> Vec<String> {
        let methods: Vec<_> = method_keys().map(|(key, name)| format!("{key} {name}")).collect();
        let rest = [HELP[0].into(), HELP[1].into(), methods.join("  "), self.message.clone()];
        self.panes.iter().map(Pane::caption).chain(rest).collect()
    }

    pub(super) fn key(&mut self, key: &str) -> Result<()> {
        let scene = &self.options.scene;
        match key {
            " " => self.options.is_paused ^= true,
            "s" => self.step()?,
            "r" => self.reset()?,
            "f" if self.panes.len() > 1 => self.panes.truncate(1),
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
    pub(super) fn press(&mut self, mut pixel: Vec2, is_for_collider: bool) -> Result<()> {
        let pane = ((pixel.x / self.camera.size.x) as usize).min(self.panes.len() - 1);
        pixel.x -= pane as f32 * self.camera.size.x;
        self.release();
        self.held = if is_for_collider {
            self.nearest_collider(pixel)?
        } else {
            let picked = self.panes[pane].pick(&self.camera, pixel)?;
            Some(picked.map_or(Held::Camera, |(body, vertex, target)| Held::Vertex { body, vertex, target }))
        };
        Ok(())
    }

    pub(super) fn move_by(&mut self, pixels: Vec2) {
        let moved = |point: DVec3| point + self.camera.shift(point.as_vec3(), pixels).as_dvec3();
        match &mut self.held {
            Some(Held::Vertex { target, .. }) => *target = moved(*target),
            Some(Held::Collider(_, pose)) => {
                *pose = Pose::at(moved(pose.position().into()).into()).with_rotation(pose.rotation())
            }
            Some(Held::Camera) => self.camera.orbit(pixels),
            None => {}
        }
    }

    pub(super) fn release(&mut self) {
        self.held = None;
        for simulation in self.panes.iter_mut().map(|pane| &mut pane.simulation) {
            simulation.bodies().for_each(|body| simulation.release(body));
        }
    }

    /// Writes the recording if it has any step. Returns the steps since the last reset, and whether it did.
    pub(super) fn finish(self) -> Result<(usize, bool)> {
        let recording = self.options.recording.filter(|_| self.steps > 0);
        Ok((self.steps, recording.map(|own| own.write(&self.moved)).transpose()?.is_some()))
    }

    fn step(&mut self) -> Result<()> {
        if let Some(Held::Collider(collider, _)) = self.held {
            self.moved.insert(collider);
        }
        for pane in &mut self.panes {
            if let Some(held) = self.held {
                held.apply(&mut pane.simulation)?;
            }
            pane.step()?;
        }
        self.steps += 1;
        self.options.recording.iter_mut().try_for_each(|recording| recording.add(&self.panes[0].simulation, self.held))
    }

    fn reset(&mut self) -> Result<()> {
        (self.steps, self.held, self.moved, self.message) = Default::default();
        self.options.recording.iter_mut().for_each(Recording::clear);
        self.panes.iter_mut().try_for_each(Pane::reset)
    }

    /// The window stays alive meanwhile.
    fn build(&mut self, place: usize, scene: Scene) {
        if self.coming.is_none() {
            let gpu = self.gpu.clone();
            self.coming = Some((place, std::thread::spawn(move || Pane::new(&scene, &gpu))));
            self.message =
                "preparing; a method with no model trains first, and the terminal shows how far it is".into();
        }
    }

    /// A plane is only taken if there is nothing else, and a free collider never.
    fn nearest_collider(&self, pixel: Vec2) -> Result<Option<Held>> {
        let (simulation, mut all) = (&self.panes[0].simulation, Vec::new());
        for (i, (collider, described)) in simulation.colliders().zip(&self.options.scene.collider).enumerate() {
            if described.is_free() {
                continue;
            }
            let pose = simulation.collider_pose(collider)?;
            let apart = self.camera.project(DVec3::from(pose.position()).as_vec3()).truncate().distance(pixel);
            all.push(((described.shape == ColliderShape::Plane, apart as u32), Held::Collider(i, pose)));
        }
        Ok(all.into_iter().min_by_key(|own| own.0).map(|own| own.1))
    }
}
