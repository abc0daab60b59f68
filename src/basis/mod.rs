//! The stages that methods share, on either backend: a basis that is fixed or moving, and a dent on top of any.

mod compact;
pub(crate) mod dent;
pub(crate) mod fixed;
pub(crate) mod moving;
mod packed;

pub(crate) use compact::Compact;
pub(crate) use packed::PackedFields;
