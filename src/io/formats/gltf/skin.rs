//! Which bones carry each vertex.

use std::collections::HashMap;

use glam::{DMat4, DVec3};

use super::data::Data;
use super::schema::{Document, Node, Primitive, entry};
use crate::mesh::character::{Bone, Influence};
use crate::{Error, Result};

/// A matrix is held as so many numbers.
const NUMBERS_OF_MATRIX: usize = 16;

/// The bones of a primitive, and their shares of each of its vertices.
pub(super) struct Skinned {
    bones: Vec<Bone>,
    /// A vertex with no weights has none.
    influences: Vec<Vec<Influence>>,
}

/// Gathers the bones of all meshes, in one bind pose.
#[derive(Default)]
pub(super) struct Bindings {
    pub(super) bones: Vec<Bone>,
    /// For each vertex so far.
    pub(super) points: Vec<DVec3>,
    pub(super) influences: Vec<Vec<Influence>>,
    /// Whether any of them is from a skin.
    pub(super) has_skin: bool,
    /// The index in `bones` by the joint and the bits of the matrix. Some exporters repeat a skin for each mesh.
    places: HashMap<(usize, [u64; NUMBERS_OF_MATRIX]), usize>,
}

impl Skinned {
    /// None if the `primitive`, which has `count` vertices, is rigid.
    pub(super) fn read(
        document: &Document,
        data: &mut Data,
        node: &Node,
        primitive: &Primitive,
        count: usize,
    ) -> Result<Option<Self>> {
        let Some(skin) = node.skin.filter(|_| count > 0 && primitive.attributes.contains_key("JOINTS_0")) else {
            return Ok(None);
        };
        let bones = bones(document, data, skin).map_err(|error| error.at(format!("skins[{skin}]")))?;

        // Each set of attributes has four joints of each vertex.
        data.budget.spend(NUMBERS_OF_MATRIX * count)?;
        let mut influences = vec![Vec::new(); count];
        let attribute = |name: &str, set: usize| primitive.attributes.get(&format!("{name}_{set}")).copied();
        for (joints, weights) in (0..).map_while(|set| attribute("JOINTS", set).zip(attribute("WEIGHTS", set))) {
            let joints = of_each_vertex(data, joints, count)?;
            let weights = of_each_vertex(data, weights, count)?;
            for (vertex, of_vertex) in influences.iter_mut().enumerate() {
                for (joint, weight) in joints[vertex].into_iter().zip(weights[vertex]) {
                    if weight > 0.0 {
                        entry(&bones, "joints", joint as usize)?;
                        of_vertex.push(Influence { bone: joint as usize, weight });
                    }
                }
            }
        }

        // Rounding moves the sum of the weights off one.
        for of_vertex in &mut influences {
            let total: f64 = of_vertex.iter().map(|influence| influence.weight).sum();
            of_vertex.iter_mut().for_each(|influence| influence.weight /= total);
        }
        Ok(Some(Self { bones, influences }))
    }

    /// The transform of each vertex, when the nodes have these `poses`. One with no weights takes `unweighted`.
    pub(super) fn vertex_poses(&self, poses: &[(DMat4, bool)], unweighted: DMat4) -> Vec<DMat4> {
        let matrices: Vec<DMat4> = self.bones.iter().map(|bone| poses[bone.joint].0 * bone.inverse_bind).collect();
        let share = |influence: &Influence| matrices[influence.bone] * influence.weight;
        let blend = |influences: &Vec<Influence>| influences.iter().map(share).reduce(|sum, part| sum + part);
        self.influences.iter().map(|influences| blend(influences).unwrap_or(unweighted)).collect()
    }
}

impl Bindings {
    /// Adds the vertices of a primitive of `node`, which has them at `points` within an `instance`.
    ///
    /// Each mesh has a bind pose of its own. So that weights can blend from one to the next, each is put where its
    /// first bone stands in the nodes' `poses`.
    pub(super) fn add(
        &mut self,
        poses: &[(DMat4, bool)],
        node: usize,
        instance: DMat4,
        points: &[DVec3],
        skinned: Option<&Skinned>,
    ) {
        let placement = |bone: &Bone| {
            let matrix = poses[bone.joint].0 * bone.inverse_bind;
            if matrix.determinant().is_normal() { matrix } else { DMat4::IDENTITY }
        };
        let rigid = Bone { joint: node, inverse_bind: DMat4::IDENTITY };
        let rigid_placement = placement(&rigid);
        let rigid = rigid.bound_after(rigid_placement);
        let of_skin = skinned.map_or(&[][..], |skinned| &skinned.bones);
        let skin_placement = of_skin.first().map_or(DMat4::IDENTITY, placement);
        let of_skin: Vec<Bone> = of_skin.iter().map(|bone| bone.bound_after(skin_placement)).collect();

        for (vertex, &point) in points.iter().enumerate() {
            let mut influences = skinned.map_or(Vec::new(), |skinned| skinned.influences[vertex].clone());
            for Influence { bone, .. } in &mut influences {
                *bone = self.place(of_skin[*bone]);
            }
            if influences.is_empty() {
                influences.push(Influence { bone: self.place(rigid), weight: 1.0 });
                self.points.push((rigid_placement * instance).transform_point3(point));
            } else {
                self.has_skin = true;
                self.points.push(skin_placement.transform_point3(point));
            }
            self.influences.push(influences);
        }
    }

    /// The index of a `bone`, which is added if it is new.
    fn place(&mut self, bone: Bone) -> usize {
        let key = (bone.joint, bone.inverse_bind.to_cols_array().map(f64::to_bits));
        *self.places.entry(key).or_insert_with(|| {
            self.bones.push(bone);
            self.bones.len() - 1
        })
    }
}

impl Bone {
    /// The same bone, for a bind pose that has been moved by a `placement`.
    fn bound_after(self, placement: DMat4) -> Self {
        Self { inverse_bind: self.inverse_bind * placement.inverse(), ..self }
    }
}

fn bones(document: &Document, data: &mut Data, skin: usize) -> Result<Vec<Bone>> {
    let skin = entry(&document.skins, "skins", skin)?;
    let count = skin.joints.len();
    data.budget.spend(count)?;
    let inverse_binds = match skin.inverse_bind_matrices {
        Some(accessor) => data.accessor::<NUMBERS_OF_MATRIX>(accessor)?.iter().map(DMat4::from_cols_array).collect(),
        None => vec![DMat4::IDENTITY; count],
    };
    if inverse_binds.len() < count {
        return Err(Error::input(format!("it has {count} joints, and {} inverse bind matrices", inverse_binds.len())));
    }
    let bone = |(&joint, inverse_bind)| entry(&document.nodes, "nodes", joint).map(|_| Bone { joint, inverse_bind });
    skin.joints.iter().zip(inverse_binds).map(bone).collect()
}

/// The joints or the weights of `count` vertices.
fn of_each_vertex(data: &mut Data, accessor: usize, count: usize) -> Result<Vec<[f64; 4]>> {
    let entries = data.accessor::<4>(accessor)?;
    if entries.len() < count {
        return Err(Error::input(format!("accessors[{accessor}] has {} entries for {count} vertices", entries.len())));
    }
    if !entries.as_flattened().iter().all(|number| number.is_finite()) {
        return Err(Error::input(format!("accessors[{accessor}] has a value that is not finite")));
    }
    Ok(entries)
}
