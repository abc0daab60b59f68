//! The mesh formats, a file each, and what their readers share.

mod abaqus;
mod assemble;
mod contents;
mod cursor;
mod deck;
mod edge_nodes;
mod foreign;
mod gltf;
mod gmsh;
mod ids;
mod limits;
mod looks;
mod medit;
mod mtl;
mod mujoco;
mod number;
mod obj;
mod off;
mod ply;
mod recognize;
mod shape;
mod stl;
mod tetgen;
mod vega;
mod vtk;
mod vtk_cells;
mod vtu;
mod vtu_arrays;
mod xml;

pub(super) use assemble::Flat;
pub(super) use recognize::{read, read_character};
pub(crate) use vega::read_vertex_list;
