//! The kernels against naga and against the CPU reference.

mod fallback;
mod functions;

mod steps;
