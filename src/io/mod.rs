//! Mesh readers, frame writers and the model file.

pub(crate) mod atomic;
pub(crate) mod files;
mod formats;
pub(crate) mod frames;
mod geometry;
mod hash;
mod model;
mod read;
mod scene;
mod text;
mod write_mesh;

pub(crate) use atomic::write_atomically;
#[cfg(browser)]
pub use files::{add_file, remove_files};
pub(crate) use formats::read_vertex_list;
pub use frames::{BodyFrame, Frame, FrameWriter, Prop, Stage, StageBody, frame_writer};
pub use geometry::Geometry;
pub(crate) use hash::{hash, hash_bytes};
pub(crate) use model::{Archive, MODEL_VERSION, STATE_VERSION, damaged};
pub(crate) use read::{parse_character, parse_geometry, read_in_space};
pub use read::{read_character, read_geometry};
pub(crate) use text::{read_bytes, read_text};
pub use write_mesh::write_mesh;
