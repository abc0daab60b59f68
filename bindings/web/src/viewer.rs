//! `Viewer`

use supple::{tools, wgpu};
use tokio::sync::Mutex;
use wasm_bindgen::prelude::*;
use web_sys::{HtmlCanvasElement, OffscreenCanvas};

use crate::convert::{self, Thrown, count, pixels, plain};
use crate::simulation::build;
use crate::{Backend, Scene};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = ["navigator", "gpu"], js_name = getPreferredCanvasFormat)]
    fn preferred_canvas_format() -> String;
}

/// Any other would cost a copy of each picture. Both that a browser may prefer can be drawn to as sRGB.
fn canvas_format() -> wgpu::TextureFormat {
    match preferred_canvas_format().as_str() {
        "rgba8unorm" => wgpu::TextureFormat::Rgba8Unorm,
        _ => wgpu::TextureFormat::Bgra8Unorm,
    }
}

/// Steps a scene and draws it on a canvas, from the simulation's own buffers, with other methods in panes beside it.
///
/// Its calls take effect in the order in which they are made. Pixels are the canvas's own, from its top left.
#[wasm_bindgen]
#[derive(Debug)]
pub struct Viewer {
    backend: supple::Backend,
    viewer: Mutex<tools::Viewer>,
    canvas: Canvas,
}

#[derive(Debug)]
struct Canvas {
    gpu: supple::Gpu,
    surface: wgpu::Surface<'static>,
    /// The one that the surface was last configured for.
    size: std::cell::Cell<[u32; 2]>,
}

#[wasm_bindgen]
impl Viewer {
    /// Creates a simulation of `scene` on a GPU `backend`, as `Simulation.create` does, and takes over the `canvas`.
    pub async fn create(
        #[wasm_bindgen(unchecked_param_type = "HTMLCanvasElement | OffscreenCanvas")] canvas: JsValue,
        scene: &Scene,
        backend: &Backend,
    ) -> Thrown<Viewer> {
        let gpu = backend
            .0
            .gpu()
            .ok_or_else(|| JsError::new("a viewer draws from the GPU's buffers, so it needs `Backend.gpu()`"))?;
        let canvas = Canvas::new(canvas, gpu)?;
        let viewer =
            tools::Viewer::new(&scene.0, build(&scene.0, &backend.0).await?, canvas_format().add_srgb_suffix())?;
        Ok(Self { backend: backend.0.clone(), viewer: Mutex::new(viewer), canvas })
    }

    /// Puts the same `scene` by another method in the pane at `place`, or in a new last one. All panes reset.
    #[wasm_bindgen(js_name = setPane)]
    pub async fn set_pane(&self, place: f64, scene: &Scene) -> Thrown<()> {
        let mut viewer = self.viewer.lock().await;
        Ok(viewer.set_pane(count("place", place)?, build(&scene.0, &self.backend).await?)?)
    }

    /// Closes all panes but the first.
    #[wasm_bindgen(js_name = closeOthers)]
    pub async fn close_others(&self) {
        self.viewer.lock().await.close_others();
    }

    /// Takes so many `steps` in each pane, or one, and tells how each is doing.
    #[wasm_bindgen(unchecked_return_type = "PaneReport[]")]
    pub async fn step(&self, steps: Option<f64>) -> Thrown<JsValue> {
        let mut viewer = self.viewer.lock().await;
        viewer.step(count("steps", steps.unwrap_or(1.0))?).await?;
        plain(&viewer.reports().collect::<Vec<_>>())
    }

    /// Gives the canvas this size in pixels, and draws the panes.
    pub async fn paint(&self, width: f64, height: f64) -> Thrown<()> {
        let mut viewer = self.viewer.lock().await;
        let picture = self.canvas.next_picture([count("width", width)?, count("height", height)?])?;
        viewer.paint(&picture.texture)?;
        self.canvas.gpu.queue().present(picture);
        Ok(())
    }

    /// Goes back to the start.
    pub async fn reset(&self) -> Thrown<()> {
        Ok(self.viewer.lock().await.reset()?)
    }

    /// Takes hold of the vertex at a pixel, or else of the camera. Tells whether it found a vertex.
    pub async fn grab(&self, x: f32, y: f32) -> Thrown<bool> {
        Ok(self.viewer.lock().await.grab(pixels(x, y)?).await?)
    }

    /// Takes hold of the collider that is nearest to a pixel.
    #[wasm_bindgen(js_name = grabCollider)]
    pub async fn grab_collider(&self, x: f32, y: f32) -> Thrown<()> {
        Ok(self.viewer.lock().await.grab_collider(pixels(x, y)?)?)
    }

    /// Moves what is held by so many pixels.
    #[wasm_bindgen(js_name = moveBy)]
    pub async fn move_by(&self, x: f32, y: f32) -> Thrown<()> {
        self.viewer.lock().await.move_by(pixels(x, y)?);
        Ok(())
    }

    /// Lets go of what is held.
    pub async fn release(&self) {
        self.viewer.lock().await.release();
    }

    /// Pokes the body at a pixel over the next steps: with the scene's first ball, or else by a shove of one vertex.
    /// Tells whether it found a body.
    pub async fn poke(&self, x: f32, y: f32) -> Thrown<bool> {
        Ok(self.viewer.lock().await.poke(pixels(x, y)?).await?)
    }

    /// Comes nearer by so many `notches` of a wheel.
    pub async fn zoom(&self, notches: f32) -> Thrown<()> {
        let [notches, _] = pixels(notches, 0.0)?;
        self.viewer.lock().await.zoom(notches);
        Ok(())
    }

    /// `Simulation.positions` for the pane at `place`.
    pub async fn positions(
        &self,
        place: f64,
        #[wasm_bindgen(unchecked_optional_param_type = "Body")] body: JsValue,
    ) -> Thrown<Vec<f64>> {
        let mut viewer = self.viewer.lock().await;
        let simulation = viewer.simulation(count("place", place)?)?;
        let body = convert::body(simulation, &body)?;
        Ok(simulation.positions_async(body).await?.into_flattened())
    }

    /// `Simulation.info` for the pane at `place`.
    #[wasm_bindgen(unchecked_return_type = "BodyInfo[]")]
    pub async fn info(&self, place: f64) -> Thrown<JsValue> {
        plain(&self.viewer.lock().await.simulation(count("place", place)?)?.info())
    }
}

impl Canvas {
    fn new(canvas: JsValue, gpu: &supple::Gpu) -> Thrown<Self> {
        // A worker has no `HTMLCanvasElement` to test against, so the offscreen kind comes first.
        let target = match canvas.dyn_into::<OffscreenCanvas>() {
            Ok(offscreen) => wgpu::SurfaceTarget::OffscreenCanvas(offscreen),
            Err(other) => wgpu::SurfaceTarget::Canvas(
                other.dyn_into::<HtmlCanvasElement>().map_err(|_| JsError::new("`canvas` is not a canvas"))?,
            ),
        };
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        Ok(Self { gpu: gpu.clone(), surface: instance.create_surface(target)?, size: Default::default() })
    }

    /// The `size` is kept to what the device can draw.
    fn next_picture(&self, size: [usize; 2]) -> Thrown<wgpu::SurfaceTexture> {
        let device = self.gpu.device();
        let [width, height] = size.map(|side| (side as u32).clamp(1, device.limits().max_texture_dimension_2d));
        if self.size.replace([width, height]) != [width, height] {
            let configuration = wgpu::SurfaceConfiguration {
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                format: canvas_format(),
                view_formats: vec![canvas_format().add_srgb_suffix()],
                width,
                height,
                present_mode: wgpu::PresentMode::Fifo,
                desired_maximum_frame_latency: 2,
                alpha_mode: wgpu::CompositeAlphaMode::Opaque,
                color_space: Default::default(),
            };
            self.surface.configure(device, &configuration);
        }
        match self.surface.get_current_texture() {
            wgpu::CurrentSurfaceTexture::Success(picture) | wgpu::CurrentSurfaceTexture::Suboptimal(picture) => {
                Ok(picture)
            }
            _ => Err(JsError::new("the canvas cannot be drawn to")),
        }
    }
}
