//! `Backend`

use wasm_bindgen::prelude::*;

use crate::convert::{Thrown, plain};

/// Where the steps run.
#[wasm_bindgen]
#[derive(Debug)]
pub struct Backend(pub(crate) supple::Backend);

#[wasm_bindgen]
impl Backend {
    /// Opens the browser's GPU. It fails, and says why, if there is no WebGPU.
    pub async fn gpu() -> Thrown<Backend> {
        Ok(Self(supple::Backend::Gpu(supple::Gpu::request().await?)))
    }

    /// The reference, in double precision on the calling thread.
    pub fn cpu() -> Backend {
        Self(supple::Backend::Cpu)
    }

    /// Null for the CPU.
    #[wasm_bindgen(getter, unchecked_return_type = "Adapter | null")]
    pub fn adapter(&self) -> Thrown<JsValue> {
        plain(&self.0.gpu().map(supple::Gpu::adapter))
    }

    /// The device, for a renderer that draws from a simulation's buffers. Null for the CPU.
    #[wasm_bindgen(getter, unchecked_return_type = "GPUDevice | null")]
    pub fn device(&self) -> JsValue {
        self.0.gpu().and_then(|gpu| gpu.device().as_webgpu()).map_or(JsValue::NULL, JsValue::from)
    }
}
