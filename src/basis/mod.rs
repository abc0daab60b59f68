//! The two ways in which methods with a linear basis feed the solver, on either backend.

mod compact;
pub(crate) mod fixed;
pub(crate) mod moving;

pub(crate) use compact::Compact;
