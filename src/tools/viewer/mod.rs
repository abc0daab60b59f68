//! Simulations side by side in one picture, which a pointer drags and pokes. The window of `supple view` and the web
//! page are both built on it.

mod camera;
pub(crate) mod held;
mod painter;
mod pane;
mod picking;
mod poke;

pub use pane::PaneReport;

use glam::{DVec3, Vec2};

use crate::io::Stage;
use crate::scene::{Collider, ColliderShape};
use crate::{Error, Pose, Result, Scene, Simulation};
use camera::Camera;
use held::Held;
use painter::Painter;
use pane::Pane;
use picking::pick;
use poke::{Ball, Poke};

/// Steps and draws one or more simulations of the same scene, each in a pane, from their own buffers on the GPU.
///
/// What the pointer does in one pane is done in all. Pixels count from the top left of the whole picture. Outside a
/// browser the futures block while the GPU works, since that times a step best.
pub struct Viewer {
    colliders: Vec<Collider>,
    stage: Stage,
    camera: Camera,
    painter: Painter,
    panes: Vec<Pane>,
    held: Option<Held>,
    poke: Option<Poke>,
    steps: usize,
}

impl Viewer {
    /// Shows a `simulation` of `scene` that is on a GPU, in pictures of this `format`, which should be an sRGB one.
    pub fn new(scene: &Scene, simulation: Simulation, format: wgpu::TextureFormat) -> Result<Self> {
        let pane = Pane::new(simulation)?;
        let stage = pane.simulation.stage(1);
        let camera = Camera::new(&stage);
        let painter = Painter::new(&pane.simulation.gpu()?, format, &stage.props, &camera)?;
        Ok(Self {
            colliders: scene.collider.clone(),
            stage,
            camera,
            painter,
            panes: vec![pane],
            held: None,
            poke: None,
            steps: 0,
        })
    }

    /// Puts another `simulation` of the scene, on the same device, in the pane at `place` or in a new last one. All reset.
    pub fn set_pane(&mut self, place: usize, simulation: Simulation) -> Result<()> {
        if place > self.panes.len() {
            return Err(Error::input(format!("there is no pane {place}; the next new one is {}", self.panes.len())));
        }
        let sizes = |stage: &Stage| stage.bodies.iter().map(|body| body.mesh.vertices().len()).collect::<Vec<_>>();
        let stage = simulation.stage(1);
        if sizes(&stage) != sizes(&self.stage) || stage.prop_names != self.stage.prop_names {
            return Err(Error::input(
                "every pane must have the same meshes and colliders; another scene needs a new viewer",
            ));
        }
        let pane = Pane::new(simulation)?;
        match self.panes.get_mut(place) {
            Some(old) => *old = pane,
            None => self.panes.push(pane),
        }
        self.reset()
    }

    /// Closes all panes but the first.
    pub fn close_others(&mut self) {
        self.panes.truncate(1);
    }

    /// How each pane is doing.
    pub fn reports(&self) -> impl ExactSizeIterator<Item = &PaneReport> {
        self.panes.iter().map(|pane| &pane.report)
    }

    /// The simulation of the pane at `place`, to read or steer.
    pub fn simulation(&mut self, place: usize) -> Result<&mut Simulation> {
        let pane = self.panes.get_mut(place).ok_or_else(|| Error::input(format!("there is no pane {place}")))?;
        Ok(&mut pane.simulation)
    }

    /// Since the last reset.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Takes `count` steps in each pane, and waits for them once.
    pub async fn step(&mut self, count: usize) -> Result<()> {
        let controls: Vec<Vec<Held>> = (0..count).map(|_| self.next_controls()).collect();
        for pane in &mut self.panes {
            pane.step(&controls).await?;
        }
        self.steps += count;
        Ok(())
    }

    /// Goes back to the start. Colliders that were moved follow their keys again.
    pub fn reset(&mut self) -> Result<()> {
        self.steps = 0;
        self.held = None;
        self.poke = None;
        self.panes.iter_mut().try_for_each(Pane::reset)
    }

    /// Draws the panes side by side into all of `target`, which must allow views of the viewer's format.
    pub fn paint(&mut self, target: &wgpu::Texture) -> Result<()> {
        self.camera.size = Vec2::new((target.width() / self.panes.len() as u32) as f32, target.height() as f32);
        self.painter.paint(target, &self.camera, &self.panes)
    }

    /// Takes hold of the vertex at `pixel`, or else of the camera. Returns whether it found a vertex.
    pub async fn grab(&mut self, pixel: [f32; 2]) -> Result<bool> {
        self.release();
        let (place, pixel) = self.in_pane(pixel);
        let positions = self.panes[place].positions().await?;
        let picked = pick(&self.camera, &self.stage, &positions, pixel);
        let hold = |(body, vertex): (usize, usize)| Held::Vertex { body, vertex, target: positions[body][vertex] };
        self.held = Some(picked.map_or(Held::Camera, hold));
        Ok(picked.is_some())
    }

    /// Takes hold of the collider that is nearest to `pixel`. A plane is only taken if there is nothing else, and a
    /// free collider never. It then no longer follows its keys.
    pub fn grab_collider(&mut self, pixel: [f32; 2]) -> Result<()> {
        self.release();
        self.poke = None;
        let (_, pixel) = self.in_pane(pixel);
        let rank = |&(index, pose): &(usize, Pose)| {
            let apart = self.camera.project(DVec3::from(pose.position()).as_vec3()).truncate().distance(pixel);
            (self.colliders[index].shape == ColliderShape::Plane, apart as u32)
        };
        let nearest = self.steerable_colliders()?.into_iter().min_by_key(rank);
        self.held = nearest.map(|(index, pose)| Held::Collider(index, pose));
        Ok(())
    }

    /// Pokes the body at `pixel` over the next steps: with the scene's first ball if it has one, and else by a shove of
    /// one vertex. Returns whether it found a body there.
    pub async fn poke(&mut self, pixel: [f32; 2]) -> Result<bool> {
        self.release();
        let (place, pixel) = self.in_pane(pixel);
        let positions = self.panes[place].positions().await?;
        let Some(aim) = pick(&self.camera, &self.stage, &positions, pixel) else { return Ok(false) };

        let as_ball = |(index, pose): (usize, Pose)| {
            let collider = &self.colliders[index];
            let is_ball = collider.shape == ColliderShape::Sphere && !collider.inside_out;
            collider.radius.filter(|_| is_ball).map(|radius| Ball { index, pose, radius })
        };
        let ball = self.steerable_colliders()?.into_iter().find_map(as_ball);
        self.poke = Some(Poke::new(&positions, aim, &self.camera, ball));
        Ok(true)
    }

    /// Moves what is held by so many `pixels`.
    pub fn move_by(&mut self, pixels: [f32; 2]) {
        let pixels = Vec2::from(pixels);
        let moved = |point: DVec3| point + self.camera.shift(point.as_vec3(), pixels).as_dvec3();
        match &mut self.held {
            Some(Held::Vertex { target, .. }) => *target = moved(*target),
            Some(Held::Collider(_, pose)) => {
                *pose = Pose::at(moved(pose.position().into()).into()).with_rotation(pose.rotation())
            }
            Some(Held::Camera) => self.camera.orbit(pixels),
            Some(Held::Release) | None => {}
        }
    }

    /// Lets go of what is held.
    pub fn release(&mut self) {
        self.held = None;
        self.panes.iter_mut().for_each(|pane| held::release_vertices(&mut pane.simulation));
    }

    /// Comes nearer by so many `notches` of a wheel.
    pub fn zoom(&mut self, notches: f32) {
        self.camera.zoom(notches);
    }

    #[cfg(feature = "viewer")]
    pub(crate) fn held(&self) -> Option<Held> {
        self.held
    }

    /// What a poke and the pointer do in the next step.
    fn next_controls(&mut self) -> Vec<Held> {
        self.poke.as_mut().and_then(Poke::next).into_iter().chain(self.held).collect()
    }

    /// The pane that a `pixel` of the picture is in, and the pixel within that.
    fn in_pane(&self, [x, y]: [f32; 2]) -> (usize, Vec2) {
        let place = ((x / self.camera.size.x) as usize).min(self.panes.len() - 1);
        (place, Vec2::new(x - place as f32 * self.camera.size.x, y))
    }

    /// The index and the pose of each that is not free.
    fn steerable_colliders(&self) -> Result<Vec<(usize, Pose)>> {
        let simulation = &self.panes[0].simulation;
        let colliders = simulation.colliders().zip(&self.colliders).enumerate();
        let steerable = colliders.filter(|(_, (_, described))| !described.is_free());
        steerable.map(|(index, (collider, _))| Ok((index, simulation.collider_pose(collider)?))).collect()
    }
}

impl std::fmt::Debug for Viewer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Viewer").field("panes", &self.panes.len()).field("steps", &self.steps).finish_non_exhaustive()
    }
}
