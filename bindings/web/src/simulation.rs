//! `Simulation`

use supple::{Pose, Progress, State};
use tokio::sync::Mutex;
use wasm_bindgen::prelude::*;

use crate::convert::{self, Thrown, count, numbers, plain};
use crate::messages::show_progress;
use crate::{Backend, Scene};

/// A scene in motion. Its calls take effect in the order in which they are made, whether or not each is awaited.
#[wasm_bindgen]
#[derive(Debug)]
pub struct Simulation(Mutex<supple::Simulation>);

/// Builds a simulation, and tells of each stage.
pub(crate) async fn build(scene: &supple::Scene, backend: &supple::Backend) -> Thrown<supple::Simulation> {
    let show_training =
        |progress: Progress| show_progress(&format!("training: {}", progress.stage), progress.done, progress.total);
    show_progress("meshing and setting up", 0, 0);
    let simulation = supple::Simulation::builder(scene, backend.clone()).progress(&show_training).build()?;
    if backend.gpu().is_some() {
        show_progress("compiling kernels", 0, 0);
    }
    simulation.wait_async().await?;
    Ok(simulation)
}

#[wasm_bindgen]
impl Simulation {
    /// Meshes, trains what is missing, and compiles the kernels. That keeps the thread busy, so call it in a worker.
    pub async fn create(scene: &Scene, backend: &Backend) -> Thrown<Simulation> {
        Ok(Self(Mutex::new(build(&scene.0, &backend.0).await?)))
    }

    /// Takes so many `steps`, or one. On the GPU a reduced step may still be running when this resolves.
    pub async fn step(&self, steps: Option<f64>) -> Thrown<()> {
        let mut simulation = self.0.lock().await;
        for _ in 0..count("steps", steps.unwrap_or(1.0))? {
            simulation.step_async().await?;
        }
        Ok(())
    }

    /// Resolves when the GPU has finished every step so far.
    pub async fn wait(&self) -> Thrown<()> {
        Ok(self.0.lock().await.wait_async().await?)
    }

    /// Seconds since the start.
    pub async fn time(&self) -> f64 {
        self.0.lock().await.time()
    }

    /// `x, y, z` of each vertex of a `body`, in the order of its mesh.
    pub async fn positions(
        &self,
        #[wasm_bindgen(unchecked_optional_param_type = "Body")] body: JsValue,
    ) -> Thrown<Vec<f64>> {
        let mut simulation = self.0.lock().await;
        let body = convert::body(&simulation, &body)?;
        Ok(simulation.positions_async(body).await?.into_flattened())
    }

    /// The same of their velocities, in m/s.
    pub async fn velocities(
        &self,
        #[wasm_bindgen(unchecked_optional_param_type = "Body")] body: JsValue,
    ) -> Thrown<Vec<f64>> {
        let mut simulation = self.0.lock().await;
        let body = convert::body(&simulation, &body)?;
        Ok(simulation.velocities_async(body).await?.into_flattened())
    }

    /// The error estimate, the warnings and the solver's counts. It fails if a body has diverged.
    #[wasm_bindgen(unchecked_return_type = "Statistics")]
    pub async fn statistics(&self) -> Thrown<JsValue> {
        plain(&self.0.lock().await.statistics_async().await?)
    }

    /// Describes each of the scene's bodies.
    #[wasm_bindgen(unchecked_return_type = "BodyInfo[]")]
    pub async fn info(&self) -> Thrown<JsValue> {
        plain(&self.0.lock().await.info())
    }

    /// Pulls one `vertex` of a `body` toward `target` by a spring, until it is released.
    pub async fn drag(
        &self,
        #[wasm_bindgen(unchecked_param_type = "Body")] body: JsValue,
        vertex: f64,
        #[wasm_bindgen(unchecked_param_type = "Vector")] target: Vec<f64>,
    ) -> Thrown<()> {
        let mut simulation = self.0.lock().await;
        let body = convert::body(&simulation, &body)?;
        Ok(simulation.drag(body, count("vertex", vertex)?, numbers("target", &target)?)?)
    }

    /// Ends a drag.
    pub async fn release(&self, #[wasm_bindgen(unchecked_optional_param_type = "Body")] body: JsValue) -> Thrown<()> {
        let mut simulation = self.0.lock().await;
        let body = convert::body(&simulation, &body)?;
        simulation.release(body);
        Ok(())
    }

    /// Takes the `collider` of this name or index to `position` over the next step, and to the quaternion `[x, y, z, w]` of
    /// `rotation` if that is given. It then no longer follows its keys.
    #[wasm_bindgen(js_name = moveCollider)]
    pub async fn move_collider(
        &self,
        #[wasm_bindgen(unchecked_param_type = "string | number")] collider: JsValue,
        #[wasm_bindgen(unchecked_param_type = "Vector")] position: Vec<f64>,
        #[wasm_bindgen(unchecked_optional_param_type = "ArrayLike<number>")] rotation: Option<Vec<f64>>,
    ) -> Thrown<()> {
        let mut simulation = self.0.lock().await;
        let collider = convert::collider(&simulation, &collider)?;
        let rotation = match rotation {
            Some(given) => numbers("rotation", &given)?,
            None => simulation.collider_pose(collider)?.rotation(),
        };
        Ok(simulation.move_collider(collider, Pose::at(numbers("position", &position)?).with_rotation(rotation))?)
    }

    /// Adds an `acceleration` to gravity, in m/s², until it is set again.
    #[wasm_bindgen(js_name = setField)]
    pub async fn set_field(
        &self,
        #[wasm_bindgen(unchecked_param_type = "Vector")] acceleration: Vec<f64>,
    ) -> Thrown<()> {
        Ok(self.0.lock().await.set_field(numbers("acceleration", &acceleration)?, [0.0; 3])?)
    }

    /// Goes back to the start, and forgets what was set.
    pub async fn reset(&self) -> Thrown<()> {
        Ok(self.0.lock().await.reset()?)
    }

    /// The state, as the bytes of a file that Rust and Python open too.
    pub async fn save(&self) -> Thrown<Vec<u8>> {
        Ok(self.0.lock().await.save_async().await?.to_bytes()?)
    }

    /// Goes back to a saved `state`, from either backend.
    pub async fn restore(
        &self,
        #[wasm_bindgen(unchecked_param_type = "Uint8Array | ArrayBuffer")] state: JsValue,
    ) -> Thrown<()> {
        Ok(self.0.lock().await.restore(&State::from_bytes(&convert::bytes("the state", &state)?)?)?)
    }

    /// Makes buffers on `backend.device` to draw a `body` from, with no copy through the host.
    #[wasm_bindgen(js_name = drawBuffers, unchecked_return_type = "DrawBuffers")]
    pub async fn draw_buffers(
        &self,
        #[wasm_bindgen(unchecked_optional_param_type = "Body")] body: JsValue,
    ) -> Thrown<JsValue> {
        let mut simulation = self.0.lock().await;
        let body = convert::body(&simulation, &body)?;
        let buffers = simulation.draw_buffers(body)?;
        let in_javascript = |buffer: &supple::wgpu::Buffer| buffer.as_webgpu().map_or(JsValue::NULL, JsValue::from);
        let fields = js_sys::Map::new();
        fields.set(&"vertices".into(), &in_javascript(&buffers.vertices));
        fields.set(&"indices".into(), &in_javascript(&buffers.indices));
        fields.set(&"indexCount".into(), &buffers.index_count.into());
        js_sys::Object::from_entries(&fields).map(JsValue::from).map_err(|_| JsError::new("cannot list the buffers"))
    }
}
