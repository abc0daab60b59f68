//! Mesh readers, frame writers and the model file.

pub(crate) mod atomic;
pub(crate) mod frames;
mod write_mesh;

pub(crate) use atomic::write_atomically;
pub use frames::{BodyFrame, Frame, FrameWriter, Prop, Stage, StageBody, frame_writer};
pub use write_mesh::write_mesh;
