//! Free colliders, which are solved with the bodies as reduced bodies of six unknowns.
//!
//! A step first finds where one would *coast* with no force, keeping its angular momentum. The unknowns are a shift `t`
//! and a small turn `φ` from there: `x = x̃ + t + φ × (x̃ − c̃)`. A turn by `φ` is linear, so it cannot give all of a large
//! rotation from the last positions to `x̃`. The solver gets the rest as a held coordinate that must reach its goal, as
//! a moving pin does. So a fast spin does not stretch the collider.

mod cpu;
mod gpu;
mod motion;

pub(super) use cpu::RigidKinematics;
pub(super) use gpu::{FreeKernels, add_tables, guest, read_motions, write_motions};
pub(crate) use motion::FreeMotion;
