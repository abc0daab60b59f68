//! Supple simulates soft bodies in real time on any GPU.
//!
//! A [`Scene`] describes bodies and what acts on them. A [`Simulation`] steps it on a [`Backend`], in full order or
//! through a reduced [`Model`].
//!
//! ```
//! use supple::{Backend, Scene, Simulation};
//!
//! let scene = Scene::from_toml(
//!     r#"
//!     [[body]]
//!     mesh = { shape = "box", size = [1, 0.1, 0.1], cells = 300 }
//!     pin = [{ box = [[-1, -1, -1], [-0.5, 1, 1]] }]
//!     "#,
//! )?;
//! let mut simulation = Simulation::new(&scene, Backend::auto())?;
//! for _ in 0..20 {
//!     simulation.step()?;
//! }
//! let beam = simulation.body("body 1")?;
//! assert!(simulation.positions(beam)?.iter().any(|p| p[1] < -0.1));
//! # Ok::<(), supple::Error>(())
//! ```

mod basis;
#[cfg(browser)]
mod chunks;
#[cfg(feature = "cli")]
pub mod cli;
mod error;
mod gpu;
pub mod io;
pub mod mesh;
mod methods;
mod nn;
mod physics;
mod reduce;
#[cfg(feature = "pictures")]
pub mod render;
pub mod scene;
mod simulation;
mod solver;
#[cfg(feature = "tools")]
pub mod tools;
mod world;

pub use wgpu;

pub use error::{Error, Result};
pub use gpu::{Adapter, Gpu, GpuCounts, KernelTime, Meter, Work};
pub use methods::method_names;
pub use physics::Pose;
pub use reduce::Progress;
pub use scene::Scene;
pub use simulation::{
    Actuation, ActuatorState, AnchorId, Backend, BodyId, BodyInfo, Builder, ColliderId, DrawBuffers, DrawnMesh, Energy,
    FreeColliderState, Model, Quantity, Reaction, Readback, SecondaryMotion, Simulation, Start, State, Statistics,
    Trainer, VertexLayout, natural_frequencies,
};
