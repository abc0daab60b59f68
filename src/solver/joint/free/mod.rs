//! Free colliders, which are solved with the bodies as reduced bodies of six unknowns.
//!
//! A step first finds where one would *coast* with no force, keeping its angular momentum. The unknowns are a shift `t`
//! and a small turn `φ` from there: `x = x̃ + t + φ × (x̃ − c̃)`. The way from the last positions to `x̃` is an arc, and
//! what the unknowns cannot give of its chord is a held jump. So a spin of any speed costs no strain and no energy.

mod cpu;
mod gpu;
mod motion;

pub(super) use cpu::RigidKinematics;
pub(super) use gpu::{FreeKernels, add_tables, guest, read_motions, write_motions};
pub(crate) use motion::FreeMotion;
