//! The window, its device and its events.

use std::sync::{Arc, OnceLock};

use crate::{Error, Gpu, Result, wgpu};
use glam::{Vec2, vec2};
use winit::application::ApplicationHandler;
use winit::event::{MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use super::caption::Caption;
use super::session::{Options, Session};

struct Application {
    options: Option<Options>,
    open: Option<Result<Open>>,
}

struct Open {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    gpu: Gpu,
    /// The first error that the device reported.
    failure: Arc<OnceLock<String>>,
    caption: Caption,
    session: Session,
    cursor: Vec2,
}

/// Returns when the window has closed.
pub(super) fn run(events: EventLoop<()>, options: Options) -> Result<Session> {
    let mut application = Application { options: Some(options), open: None };
    events.run_app(&mut application).map_err(failed)?;
    let open = application.open.unwrap_or_else(|| Err(failed("it never opened")))?;
    open.failure.get().map_or(Ok(open.session), |cause| Err(failed(cause)))
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::Gpu(format!("the window failed: {cause}"))
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if let Some(options) = self.options.take()
            && self.open.insert(pollster::block_on(Open::new(events, options))).is_err()
        {
            events.exit();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(Ok(open)) = &mut self.open else { return };
        open.handle(events, event).unwrap_or_else(|error| open.session.report(&error));
        if open.session.is_done() || open.failure.get().is_some() || crate::cli::interrupt::check().is_err() {
            events.exit();
        }
    }
}

impl Open {
    async fn new(events: &ActiveEventLoop, options: Options) -> Result<Self> {
        let attributes =
            Window::default_attributes().with_title("Supple").with_inner_size(winit::dpi::LogicalSize::new(1000, 700));
        let window = Arc::new(events.create_window(attributes).map_err(failed)?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(Box::new(
            events.owned_display_handle(),
        )));
        let surface = instance.create_surface(window.clone()).map_err(failed)?;
        let wanted = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            compatible_surface: Some(&surface),
            ..Default::default()
        };
        let name = std::env::var("WGPU_ADAPTER_NAME").ok().map(|name| name.to_lowercase());
        let adapter = match name {
            Some(name) => {
                let is_named = |adapter: &wgpu::Adapter| adapter.get_info().name.to_lowercase().contains(&name);
                let named = instance.enumerate_adapters(wgpu::Backends::all()).await.into_iter().find(is_named);
                named.ok_or_else(|| failed("no adapter matches WGPU_ADAPTER_NAME"))?
            }
            None => instance.request_adapter(&wanted).await.map_err(failed)?,
        };
        let descriptor = wgpu::DeviceDescriptor { required_limits: Gpu::limits(&adapter), ..Default::default() };
        let (device, queue) = adapter.request_device(&descriptor).await.map_err(failed)?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |cause| drop(on_error.set(cause.to_string()))));
        device.set_device_lost_callback(move |_, cause| drop(on_loss.set(format!("the device was lost: {cause}"))));

        let gpu = Gpu::from_device(&device, &queue)?;
        log::info!("using {}", gpu.adapter());
        let mut configuration =
            surface.get_default_config(&adapter, 0, 0).ok_or_else(|| failed("the adapter cannot draw to it"))?;
        let formats = surface.get_capabilities(&adapter).formats;
        configuration.format = formats.into_iter().find(wgpu::TextureFormat::is_srgb).unwrap_or(configuration.format);
        configuration.present_mode = wgpu::PresentMode::AutoVsync;
        let session = Session::new(options, gpu.clone(), configuration.format)?;
        let caption = Caption::new(&gpu, configuration.format);
        window.request_redraw();
        Ok(Self { window, surface, configuration, gpu, failure, caption, session, cursor: Vec2::ZERO })
    }

    fn handle(&mut self, events: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } if event.state.is_pressed() => {
                match event.logical_key.as_ref() {
                    Key::Named(NamedKey::Escape) | Key::Character("q") => events.exit(),
                    _ => self.session.key(event.logical_key.to_text().unwrap_or_default())?,
                }
            }
            WindowEvent::CursorMoved { position, .. } => {
                let now = vec2(position.x as f32, position.y as f32);
                self.session.viewer.move_by((now - std::mem::replace(&mut self.cursor, now)).into());
            }
            WindowEvent::MouseInput { state, button, .. } if state.is_pressed() => {
                self.session.press(self.cursor.into(), button == MouseButton::Right)?
            }
            WindowEvent::MouseInput { .. } => self.session.viewer.release(),
            WindowEvent::MouseWheel { delta, .. } => self.session.viewer.zoom(match delta {
                MouseScrollDelta::LineDelta(_, lines) => lines,
                MouseScrollDelta::PixelDelta(pixels) => pixels.y as f32 / 40.0,
            }),
            WindowEvent::RedrawRequested => {
                let outcome = self.session.advance();
                let drawn = self.draw();
                self.window.request_redraw();
                outcome.and(drawn)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn draw(&mut self) -> Result<()> {
        use wgpu::CurrentSurfaceTexture::{Occluded, Suboptimal, Success, Timeout};
        let size = self.window.inner_size();
        let configuration = &mut self.configuration;
        if size.width < 2 || size.height == 0 {
            return Ok(());
        }
        if [configuration.width, configuration.height] != [size.width, size.height] {
            configuration.width = size.width;
            configuration.height = size.height;
            self.surface.configure(self.gpu.device(), configuration);
        }
        match self.surface.get_current_texture() {
            Success(picture) | Suboptimal(picture) => {
                self.session.viewer.paint(&picture.texture)?;
                self.caption.paint(&picture.texture, &self.session.caption());
                self.gpu.queue().present(picture);
                self.window.set_title(&self.session.title());
            }
            Timeout | Occluded => {}
            // It is configured anew for the next picture.
            _ => configuration.width = 0,
        }
        Ok(())
    }
}
