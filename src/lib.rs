//! Supple simulates soft bodies in real time on any GPU.

mod error;
pub mod io;
pub mod mesh;
#[cfg(feature = "pictures")]
pub mod render;

pub use error::{Error, Result};
