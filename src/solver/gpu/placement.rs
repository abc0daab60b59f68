//! Tells the kernels that write for a program where each instance is in the world.

use encase::ShaderType;
use glam::{Mat3, Vec3};

use crate::Result;
use crate::gpu::Buffers;
use crate::physics::Pose;

const NAME: &str = "placement";

/// See `kernels/solver/placement.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Placement {
    rotation: Mat3,
    position: Vec3,
}

/// Adds the buffer, unless it is there. Each member begins where the scene puts its body.
pub(crate) fn add_placements(buffers: &mut Buffers) -> Result<()> {
    if buffers.has(NAME) {
        return Ok(());
    }
    buffers.filled(NAME, &Placement { rotation: Mat3::IDENTITY, position: Vec3::ZERO })
}

/// Writes that of the member which the `buffers` have selected.
pub(crate) fn write_placement(buffers: &Buffers, pose: Pose) {
    let rotation = Mat3::from_quat(pose.rotation.as_quat());
    buffers.write(NAME, &Placement { rotation, position: pose.position.as_vec3() });
}
