//! Finds one of a file's animations, and reads it with the nodes that it moves.

use glam::{DMat4, DVec3, DVec4};
use serde_json::Value;

use super::data::Data;
use super::schema::{Animation, AnimationChannel, Document, entry};
use crate::mesh::character::{Channel, Interpolation, Joint, Property, Skeleton};
use crate::{Error, Result};

/// The index of the animation of this `name`, or else of this number.
pub(super) fn find(document: &Document, name: &str) -> Result<usize> {
    let clips = &document.animations;
    if clips.is_empty() {
        return Err(Error::input(format!("there is no clip `{name}`; the file has no animations")));
    }
    let by_name = clips.iter().position(|clip| clip["name"] == name);
    let by_number = name.parse().ok().filter(|&index| index < clips.len());
    by_name.or(by_number).ok_or_else(|| {
        let label = |(index, clip): (usize, &Value)| match clip["name"].as_str() {
            None | Some("") => format!("`{index}` (unnamed)"),
            Some(name) => format!("`{name}`"),
        };
        let labels: Vec<String> = clips.iter().enumerate().map(label).collect();
        Error::input(format!("there is no clip `{name}`; the file has {}", labels.join(", ")))
    })
}

/// The nodes, which must form trees, as `clip` moves them. It has no bones yet.
pub(super) fn skeleton(document: &Document, clip: &Animation, data: &mut Data) -> Result<Skeleton> {
    // Read the keys.
    let mut channels = Vec::new();
    for (index, listed) in clip.channels.iter().enumerate() {
        let read = channel(document, clip, listed, data);
        channels.extend(read.map_err(|error| error.at(format!("channels[{index}]")))?);
    }
    if channels.is_empty() {
        return Err(Error::input("it has no keys of a translation, a rotation or a scale"));
    }

    // Link each node to its parent.
    let mut joints = Vec::new();
    for node in &document.nodes {
        joints.push(Joint {
            parent: None,
            translation: node.translation.into(),
            rotation: node.rotation.map_or(DVec4::W, Into::into),
            scale: node.scale.map_or(DVec3::ONE, Into::into),
            matrix: node.matrix.as_ref().map(DMat4::from_cols_array),
        });
    }
    for (parent, node) in document.nodes.iter().enumerate() {
        for &child in &node.children {
            joints[child].parent = Some(parent);
        }
    }

    // glTF forbids a matrix on a node that has keys, and viewers take it apart.
    for channel in &channels {
        let joint = &mut joints[channel.joint];
        if let Some(matrix) = joint.matrix.take() {
            let (scale, rotation, translation) = matrix.to_scale_rotation_translation();
            *joint = Joint { translation, rotation: rotation.into(), scale, ..*joint };
        }
    }

    // Order them from the roots on.
    let mut order: Vec<usize> = (0..joints.len()).filter(|&index| joints[index].parent.is_none()).collect();
    let mut visited = 0;
    while let Some(&index) = order.get(visited) {
        order.extend(&document.nodes[index].children);
        visited += 1;
    }
    Ok(Skeleton { joints, order, bones: Vec::new(), channels })
}

/// What a user should know of the keys that are not read.
pub(super) fn warnings(clip: &Animation) -> Vec<String> {
    let has_morphs = clip.channels.iter().any(|channel| channel.target.path == "weights");
    Vec::from_iter(has_morphs.then(|| "passed over the clip's keys of morph targets; only bones are followed".into()))
}

/// None if it moves no node.
fn channel(
    document: &Document,
    clip: &Animation,
    listed: &AnimationChannel,
    data: &mut Data,
) -> Result<Option<Channel>> {
    let property = match listed.target.path.as_str() {
        "translation" => Property::Translation,
        "rotation" => Property::Rotation,
        "scale" => Property::Scale,
        _ => return Ok(None),
    };
    let Some(joint) = listed.target.node else { return Ok(None) };
    entry(&document.nodes, "nodes", joint)?;
    let sampler = entry(&clip.samplers, "samplers", listed.sampler)?;
    let interpolation = match sampler.interpolation.as_deref() {
        None | Some("LINEAR") => Interpolation::Linear,
        Some("STEP") => Interpolation::Step,
        Some("CUBICSPLINE") => Interpolation::CubicSpline,
        Some(other) => return Err(Error::input(format!("the interpolation {other:?} is unknown"))),
    };

    // The times.
    let times = data.accessor::<1>(sampler.input)?.into_flattened();
    if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
        return Err(Error::input(format!("accessors[{}] must hold times that rise", sampler.input)));
    }

    // The values.
    let values: Vec<DVec4> = if property == Property::Rotation {
        data.accessor::<4>(sampler.output)?.into_iter().map(DVec4::from).collect()
    } else {
        data.accessor::<3>(sampler.output)?.into_iter().map(|value| DVec3::from(value).extend(0.0)).collect()
    };
    let needed = interpolation.values_of_key() * times.len();
    if values.len() != needed {
        let found = values.len();
        let cause = format!("accessors[{}] has {found} values, and {} keys need {needed}", sampler.output, times.len());
        return Err(Error::input(cause));
    }
    if !values.iter().all(|value| value.is_finite()) {
        return Err(Error::input(format!("accessors[{}] has a value that is not finite", sampler.output)));
    }
    Ok(Some(Channel { joint, property, interpolation, times, values }))
}
