//! Mesh readers, frame writers and the model file.

pub(crate) mod atomic;
mod formats;
pub(crate) mod frames;
mod read;
mod text;
mod write_mesh;

pub(crate) use atomic::write_atomically;
pub(crate) use formats::read_vertex_list;
pub use frames::{BodyFrame, Frame, FrameWriter, Prop, Stage, StageBody, frame_writer};
pub use read::{Geometry, read_geometry};
pub(crate) use text::read_text;
pub use write_mesh::write_mesh;
