//! The mesh formats, a file each, and what their readers share.

mod assemble;
mod contents;
mod cursor;
mod deck;
mod gmsh;
mod ids;
mod medit;
mod recognize;
mod shape;
mod tetgen;
mod vega;

pub(super) use recognize::read;
pub(crate) use vega::read_vertex_list;
