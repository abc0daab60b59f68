//! The integration tests, in one binary so that the crate is linked once.

mod cli;
mod common;
mod contact;
mod control;
mod dynamics;
mod formats;
mod meshing;
mod outputs;
mod reduced;
mod reference;
