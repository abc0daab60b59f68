//! Checks what comes from JavaScript, and converts what goes there.

use serde::Serialize;
use wasm_bindgen::prelude::*;

/// A failure is thrown as an `Error` with the command line's message.
pub(crate) type Thrown<T> = Result<T, JsError>;

/// JavaScript would turn −1 or 0.5 into some `usize` without a word, so counts come as floats.
pub(crate) fn count(name: &str, number: f64) -> Thrown<usize> {
    if number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number) {
        Ok(number as usize)
    } else {
        Err(JsError::new(&format!("`{name}` must be a whole number from 0 up, and is {number}")))
    }
}

pub(crate) fn numbers<const N: usize>(name: &str, given: &[f64]) -> Thrown<[f64; N]> {
    given.try_into().map_err(|_| JsError::new(&format!("`{name}` needs {N} numbers, and has {}", given.len())))
}

/// The contents of the file or the state of this `name`.
pub(crate) fn bytes(name: &str, given: &JsValue) -> Thrown<Vec<u8>> {
    if !given.is_instance_of::<js_sys::Uint8Array>() && !given.is_instance_of::<js_sys::ArrayBuffer>() {
        return Err(JsError::new(&format!("{name}: give its contents as a Uint8Array or an ArrayBuffer")));
    }
    Ok(js_sys::Uint8Array::new(given).to_vec())
}

/// Fails for what is not finite, which would spoil the camera for good.
pub(crate) fn pixels(x: f32, y: f32) -> Thrown<[f32; 2]> {
    if x.is_finite() && y.is_finite() { Ok([x, y]) } else { Err(JsError::new("a pixel is not a finite number")) }
}

/// The body with this name or index, or the first if none is given.
pub(crate) fn body(simulation: &supple::Simulation, given: &JsValue) -> Thrown<supple::BodyId> {
    if let Some(name) = given.as_string() {
        return Ok(simulation.body(&name)?);
    }
    let index = if given.is_undefined() { 0 } else { count("body", given.as_f64().unwrap_or(f64::NAN))? };
    let total = simulation.bodies().len();
    simulation.bodies().nth(index).ok_or_else(|| JsError::new(&format!("there is no body {index} among {total}")))
}

/// The collider with this name or index.
pub(crate) fn collider(simulation: &supple::Simulation, given: &JsValue) -> Thrown<supple::ColliderId> {
    if let Some(name) = given.as_string() {
        return Ok(simulation.collider(&name)?);
    }
    let index = count("collider", given.as_f64().unwrap_or(f64::NAN))?;
    simulation.colliders().nth(index).ok_or_else(|| JsError::new(&format!("there is no collider {index}")))
}

/// As plain objects and arrays, with the keys that its JSON has.
pub(crate) fn plain(value: &impl Serialize) -> Thrown<JsValue> {
    js_sys::JSON::parse(&serde_json::to_string(value)?).map_err(|_| JsError::new("a result is not valid JSON"))
}
