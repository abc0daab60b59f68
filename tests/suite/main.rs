//! The integration tests, in one binary so that the crate is linked once.

mod actuators;
mod auto;
mod cli;
mod common;
mod contact;
mod control;
mod crowds;
mod dents;
mod devices;
mod divergence;
mod dynamics;
mod embedding;
mod energy;
mod estimate;
mod faults;
mod fields;
mod formats;
mod free_colliders;
mod intersections;
mod learned;
mod loads;
mod meeting;
mod mesh_colliders;
mod meshing;
mod moving;
mod outputs;
mod quadratic;
mod reduced;
mod reference;
mod states;
mod tolerance;
mod units;
#[cfg(feature = "viewer")]
mod viewer;
mod warp;
mod whole_surface;
