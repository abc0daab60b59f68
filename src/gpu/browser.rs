//! What a browser's device tells that wgpu does not pass on: its name, its internal errors, and its loss to all who ask.

use std::sync::{Arc, OnceLock};

use js_sys::Promise;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, spawn_local};

#[wasm_bindgen]
extern "C" {
    /// WebGPU's `GPUDevice`.
    type Device;
    #[wasm_bindgen(method, js_name = pushErrorScope)]
    fn push_error_scope(this: &Device, filter: &str);
    #[wasm_bindgen(method, js_name = popErrorScope)]
    fn pop_error_scope(this: &Device) -> Promise;
    #[wasm_bindgen(method, getter)]
    fn lost(this: &Device) -> Promise;
    #[wasm_bindgen(method, getter, js_name = adapterInfo)]
    fn adapter_info(this: &Device) -> AdapterInfo;

    /// `GPUAdapterInfo`, of which a browser may leave any part empty.
    type AdapterInfo;
    #[wasm_bindgen(method, getter)]
    fn vendor(this: &AdapterInfo) -> String;
    #[wasm_bindgen(method, getter)]
    fn architecture(this: &AdapterInfo) -> String;
    #[wasm_bindgen(method, getter)]
    fn description(this: &AdapterInfo) -> String;

    /// `GPUError` or `GPUDeviceLostInfo`.
    type Report;
    #[wasm_bindgen(method, getter)]
    fn message(this: &Report) -> String;
}

/// The innermost comes last. What could not be made is invalid where it is used, so validation is the least telling.
const ERROR_FILTERS: [&str; 3] = ["validation", "internal", "out-of-memory"];

fn in_javascript(device: &wgpu::Device) -> Option<&Device> {
    device.as_webgpu().map(JsCast::unchecked_ref)
}

/// As much of its adapter's name as the browser gives away.
pub(super) fn adapter_name(device: &wgpu::Device) -> String {
    let parts = in_javascript(device)
        .map(Device::adapter_info)
        .map(|info| [info.vendor(), info.architecture(), info.description()]);
    let name = parts.unwrap_or_default().join(" ").split_whitespace().collect::<Vec<_>>().join(" ");
    if name.is_empty() { "an unnamed adapter".into() } else { name }
}

/// Calls `on_loss` with the cause if the device is ever lost.
pub(super) fn watch_for_loss(device: &wgpu::Device, on_loss: impl FnOnce(String) + 'static) {
    if let Some(device) = in_javascript(device) {
        when_reported(device.lost(), on_loss);
    }
}

/// Runs `work`. The browser tells of its errors only later, so the first of them then becomes the device's `fault`.
pub(super) fn scoped<T>(device: &wgpu::Device, fault: &Arc<OnceLock<String>>, work: impl FnOnce() -> T) -> T {
    let Some(device) = in_javascript(device) else { return work() };
    ERROR_FILTERS.into_iter().for_each(|filter| device.push_error_scope(filter));
    let value = work();
    for _ in ERROR_FILTERS {
        let fault = fault.clone();
        when_reported(device.pop_error_scope(), move |cause| drop(fault.set(cause)));
    }
    value
}

/// Calls `tell` with the message of the report that `promise` gives, unless it gives none.
fn when_reported(promise: Promise, tell: impl FnOnce(String) + 'static) {
    let report = JsFuture::from(promise);
    spawn_local(async move {
        if let Some(report) = report.await.ok().filter(JsValue::is_object) {
            tell(report.unchecked_into::<Report>().message().trim().to_owned());
        }
    });
}
