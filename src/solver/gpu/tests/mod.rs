//! The kernels against naga and against the CPU reference.

mod crossings;
mod fallback;
mod functions;

mod steps;
