//! The kernels against naga and against the CPU reference.

mod functions;
mod portability;
mod steps;
