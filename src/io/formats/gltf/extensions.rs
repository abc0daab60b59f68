//! The extensions of glTF that a file may require.

use glam::{DMat4, DQuat, DVec3, DVec4};

use super::data::Data;
use super::schema::Node;
use crate::{Error, Result};

/// The beginnings of the names of those that are read, and of those that change only how a surface looks.
const KNOWN: [&str; 9] = [
    "EXT_mesh_gpu_instancing",
    "KHR_mesh_quantization",
    "KHR_texture_",
    "EXT_texture_",
    "MSFT_texture_",
    "KHR_materials_",
    "KHR_lights_",
    "EXT_lights_",
    "KHR_techniques_webgl",
];
/// An instance is held as a matrix of so many numbers.
const NUMBERS_OF_INSTANCE: usize = 16;

/// Refuses a file that cannot be read rightly without an extension that is not known.
pub(super) fn check_required(required: &[String]) -> Result<()> {
    let Some(name) = required.iter().find(|name| !KNOWN.iter().any(|known| name.starts_with(known))) else {
        return Ok(());
    };
    let left_out = if name.ends_with("_compression") { "compression" } else { "it" };
    Err(Error::input(format!(
        "the file requires the extension {name:?}, which is not supported; export without {left_out}"
    )))
}

/// Where the copies of a node's mesh stand within the node. Without `EXT_mesh_gpu_instancing` there is one.
pub(super) fn instances(node: &Node, data: &mut Data) -> Result<Vec<DMat4>> {
    let Some(instancing) = &node.extensions.instancing else { return Ok(vec![DMat4::IDENTITY]) };
    let accessor = |name: &str| instancing.attributes.get(name).copied();
    let translations = accessor("TRANSLATION").map(|index| data.accessor::<3>(index)).transpose()?;
    let rotations = accessor("ROTATION").map(|index| data.accessor::<4>(index)).transpose()?;
    let scales = accessor("SCALE").map(|index| data.accessor::<3>(index)).transpose()?;

    let lengths =
        [translations.as_ref().map(Vec::len), rotations.as_ref().map(Vec::len), scales.as_ref().map(Vec::len)];
    let count = lengths.into_iter().flatten().max().unwrap_or(1);
    if lengths.into_iter().flatten().any(|length| length != count) {
        return Err(Error::input("the attributes of its instances differ in length"));
    }
    data.budget.spend(NUMBERS_OF_INSTANCE * count)?;

    let instance = |index: usize| {
        let rotation = rotations.as_ref().and_then(|all| DVec4::from(all[index]).try_normalize());
        DMat4::from_scale_rotation_translation(
            scales.as_ref().map_or(DVec3::ONE, |all| all[index].into()),
            rotation.map_or(DQuat::IDENTITY, DQuat::from_vec4),
            translations.as_ref().map_or(DVec3::ZERO, |all| all[index].into()),
        )
    };
    Ok((0..count).map(instance).collect())
}
