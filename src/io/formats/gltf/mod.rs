//! glTF 2, as `.gltf` and `.glb`: the triangles of the default scene, posed as a viewer first shows them.
//!
//! The `gltf` crate (1.4) does not read all that this does. It takes all positions for `f32`, and so fails on those of
//! `KHR_mesh_quantization`. It refuses a file that requires instancing, and `3.0` for a count, which glTF allows.

mod data;
mod extensions;
mod schema;

use std::collections::HashMap;
use std::path::Path;

use glam::{DAffine2, DMat3, DMat4, DQuat, DVec2, DVec3};

use self::data::Data;
use self::schema::{Document, Mesh, Node, Primitive, entry};
use super::contents::Contents;
use super::ids::Ids;
use super::shape::{Shape, strip};
use crate::mesh::Look;
use crate::{Error, Result};

struct Reader<'a> {
    path: &'a Path,
    document: &'a Document,
    data: Data<'a>,
    /// The transform of each node, and whether it is in the scene.
    poses: Vec<(DMat4, bool)>,
    contents: Contents,
    /// The look of each material that is used.
    looks: HashMap<Option<usize>, u32>,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let (json, binary) = data::chunks(bytes)?;
    let document = &Document::parse(json)?;
    extensions::check_required(&document.extensions_required)?;
    let mut data = Data::new(path, document, binary)?;
    data.budget.allow_for(json.len());
    let poses = poses(document)?;
    let contents = Contents { has_seams: true, ..Contents::default() };
    let mut reader = Reader { path, document, data, poses, contents, looks: HashMap::new() };
    for (index, node) in document.nodes.iter().enumerate() {
        if let (pose, true) = reader.poses[index] {
            let at_node = |error: Error| error.at(format!("nodes[{index}]"));
            reader.node(node, pose).map_err(at_node)?;
        }
    }
    // A file without nodes is a library of meshes.
    for mesh in (0..document.meshes.len()).filter(|_| document.nodes.is_empty()) {
        reader.node(&Node { mesh: Some(mesh), ..Node::default() }, DMat4::IDENTITY)?;
    }
    if document.materials.is_empty() {
        reader.contents.looks.clear();
    }
    reader.contents.group_by_looks();
    Ok(reader.contents)
}

fn poses(document: &Document) -> Result<Vec<(DMat4, bool)>> {
    let count = document.nodes.len();
    let mut has_parent = vec![false; count];
    for &child in document.nodes.iter().flat_map(|node| &node.children) {
        entry(&document.nodes, "nodes", child)?;
        if std::mem::replace(&mut has_parent[child], true) {
            return Err(Error::input(format!("nodes[{child}] has two parents")));
        }
    }
    let mut poses = vec![(DMat4::NAN, document.scenes.is_empty()); count];
    if !document.scenes.is_empty() {
        for &root in &entry(&document.scenes, "scenes", document.scene)?.nodes {
            entry(&document.nodes, "nodes", root)?;
            poses[root].1 = true;
        }
    }
    let mut stack: Vec<_> = (0..count).filter(|&k| !has_parent[k]).map(|k| (k, (DMat4::IDENTITY, false))).collect();
    while let Some((index, (parent, is_shown))) = stack.pop() {
        let node = &document.nodes[index];
        let (scale, rotation) = (node.scale.map_or(DVec3::ONE, Into::into), node.rotation.map(glam::DVec4::from));
        let rotation = rotation.and_then(|q| q.try_normalize()).map_or(DQuat::IDENTITY, DQuat::from_vec4);
        let parts = DMat4::from_scale_rotation_translation(scale, rotation, node.translation.into());
        poses[index] =
            (parent * node.matrix.as_ref().map_or(parts, DMat4::from_cols_array), is_shown || poses[index].1);
        stack.extend(node.children.iter().map(|&child| (child, poses[index])));
        has_parent[index] = false;
    }
    // Only a loop keeps a node from being reached from a root.
    match has_parent.iter().position(|&unreached| unreached) {
        Some(index) => Err(Error::input(format!("nodes[{index}] is in or below a loop of nodes"))),
        None => Ok(poses),
    }
}

impl Reader<'_> {
    /// Adds each instance of a node's mesh, as a group of the node's name and one of the mesh's.
    fn node(&mut self, node: &Node, pose: DMat4) -> Result<()> {
        let Some(index) = node.mesh else { return Ok(()) };
        let mesh = entry(&self.document.meshes, "meshes", index)?;
        let first_element = self.contents.elements.len();
        for instance in extensions::instances(node, &mut self.data)? {
            self.instance(node, mesh, pose * instance)?;
        }
        for name in node.name.iter().chain(&mesh.name) {
            self.contents.group_from(first_element, name);
        }
        Ok(())
    }

    fn instance(&mut self, node: &Node, mesh: &Mesh, pose: DMat4) -> Result<()> {
        self.data.budget.spend(mesh.primitives.iter().map(|primitive| 1 + primitive.targets.len()).sum())?;
        // Primitives that differ only in their triangles and material share vertices.
        let mut first_vertices = HashMap::new();
        for primitive in mesh.primitives.iter().filter(|primitive| matches!(primitive.mode, None | Some(4..=6))) {
            let Some(&positions) = primitive.attributes.get("POSITION") else { continue };
            let weights = node.weights.as_ref().unwrap_or(&mesh.weights);
            let points = self.morphed(primitive, weights, "POSITION")?;
            let poses = self.vertex_poses(node, pose, primitive, points.len())?;
            let pose = |vertex: usize| poses[vertex.min(poses.len() - 1)];
            let first = *first_vertices.entry(positions).or_insert_with(|| {
                let first = self.contents.vertices.len() as u32;
                self.contents.vertices.extend(points.iter().enumerate().map(|(v, &p)| pose(v).transform_point3(p)));
                first
            });
            let mut normals = self.morphed(primitive, weights, "NORMAL")?;
            for (vertex, normal) in normals.iter_mut().enumerate() {
                *normal = DMat3::from_mat4(pose(vertex)).inverse().transpose() * *normal;
            }
            let start = self.contents.nodes.len();
            self.triangles(primitive, first, points.len(), pose(0).determinant() < 0.0)?;
            let (look, uvs) = (self.look(primitive.material)?, self.uvs(primitive)?);
            self.contents.dress_by_vertex(start, first, &normals, &uvs);
            self.contents.element_looks.resize(self.contents.elements.len(), look);
        }
        Ok(())
    }

    /// An attribute with its morph targets added; empty if the primitive lacks it.
    fn morphed(&mut self, primitive: &Primitive, weights: &[f64], name: &str) -> Result<Vec<DVec3>> {
        let Some(&accessor) = primitive.attributes.get(name) else { return Ok(Vec::new()) };
        let mut values: Vec<DVec3> = self.data.accessor(accessor)?.into_iter().map(DVec3::from).collect();
        for (target, &weight) in primitive.targets.iter().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            let shifts = target.get(name).map_or(Ok(Vec::new()), |&accessor| self.data.accessor(accessor))?;
            values.iter_mut().zip(shifts).for_each(|(value, shift)| *value += weight * DVec3::from(shift));
        }
        Ok(values)
    }

    /// The transform of each vertex of a skinned primitive, or else the node's as one for all.
    fn vertex_poses(&mut self, node: &Node, pose: DMat4, primitive: &Primitive, count: usize) -> Result<Vec<DMat4>> {
        let Some(skin) = node.skin.filter(|_| count > 0 && primitive.attributes.contains_key("JOINTS_0")) else {
            return Ok(vec![pose]);
        };
        let skin = entry(&self.document.skins, "skins", skin)?;
        let binds = skin.inverse_bind_matrices.map_or(Ok(Vec::new()), |accessor| self.data.accessor(accessor))?;
        self.data.budget.spend(16 * count)?;
        let mut poses = vec![DMat4::ZERO; count];
        let attribute = |name: &str, set: usize| primitive.attributes.get(&format!("{name}_{set}")).copied();
        for (joints, weights) in (0..).map_while(|set| attribute("JOINTS", set).zip(attribute("WEIGHTS", set))) {
            let influences = self.data.accessor::<4>(joints)?.into_iter().zip(self.data.accessor::<4>(weights)?);
            for (pose, (joints, weights)) in poses.iter_mut().zip(influences) {
                for (joint, weight) in joints.into_iter().zip(weights).filter(|influence| influence.1 != 0.0) {
                    let node = *entry(&skin.joints, "joints", joint as usize)?;
                    let bind = binds.get(joint as usize).map_or(DMat4::IDENTITY, DMat4::from_cols_array);
                    *pose += entry(&self.poses, "nodes", node)?.0 * bind * weight;
                }
            }
        }
        // The corner of a blend is the sum of its weights, which rounding moves off one.
        Ok(poses.into_iter().map(|blend| if blend.w_axis.w > 0.0 { blend / blend.w_axis.w } else { pose }).collect())
    }

    fn triangles(&mut self, primitive: &Primitive, first: u32, count: usize, is_mirrored: bool) -> Result<()> {
        let mut indices: Vec<u32> = (0..count as u32).collect();
        if let Some(accessor) = primitive.indices {
            let ids = Ids::counting(0, count);
            let unknown = |index| Error::input(format!("accessors[{accessor}] uses vertex {index} of only {count}"));
            let listed = self.data.accessor(accessor)?.into_iter();
            indices = listed.map(|[index]| ids.get_real(index).ok_or_else(|| unknown(index))).collect::<Result<_>>()?;
        }
        let triangles: Vec<[u32; 3]> = match primitive.mode {
            Some(5) => strip(&indices).collect(),
            Some(6) => (2..indices.len()).map(|k| [indices[0], indices[k - 1], indices[k]]).collect(),
            _ if indices.len().is_multiple_of(3) => indices.chunks_exact(3).map(|t| [t[0], t[1], t[2]]).collect(),
            _ => return Err(Error::input(format!("{} indices do not make triangles", indices.len()))),
        };
        for [a, b, c] in triangles {
            let nodes = if is_mirrored { [a, c, b] } else { [a, b, c] }.map(|vertex| first + vertex);
            self.contents.push(Shape::Triangle, self.contents.elements.len() as i64, &nodes);
        }
        Ok(())
    }

    /// The UVs that the base colour texture uses, with its transform applied.
    fn uvs(&mut self, primitive: &Primitive) -> Result<Vec<DVec2>> {
        let material = primitive.material.and_then(|index| self.document.materials.get(index));
        let texture = material.and_then(|material| material.pbr_metallic_roughness.base_color_texture.as_ref());
        let name = format!("TEXCOORD_{}", texture.map_or(0, |texture| texture.tex_coord));
        let Some(&accessor) = primitive.attributes.get(&name) else { return Ok(Vec::new()) };
        let transform =
            texture.and_then(|texture| texture.extensions.transform.as_ref()).map_or(DAffine2::IDENTITY, |t| {
                DAffine2::from_scale_angle_translation(
                    t.scale.map_or(DVec2::ONE, Into::into),
                    -t.rotation,
                    t.offset.into(),
                )
            });
        Ok(self.data.accessor(accessor)?.into_iter().map(|uv| transform.transform_point2(uv.into())).collect())
    }

    fn look(&mut self, material: Option<usize>) -> Result<u32> {
        if let Some(&look) = self.looks.get(&material) {
            return Ok(look);
        }
        let look = self.contents.looks.len();
        self.looks.insert(material, look as u32);
        let Some(index) = material else {
            self.contents.looks.push(Look::plain(""));
            return Ok(look as u32);
        };
        let material = entry(&self.document.materials, "materials", index)?;
        let pbr = &material.pbr_metallic_roughness;
        self.contents.looks.push(Look {
            color: pbr.base_color_factor.unwrap_or([1.0; 4]).map(|channel| channel.clamp(0.0, 1.0)),
            metallic: pbr.metallic_factor.unwrap_or(1.0).clamp(0.0, 1.0),
            roughness: pbr.roughness_factor.unwrap_or(1.0).clamp(0.0, 1.0),
            ..Look::plain(&material.name)
        });
        if let Some(texture) = &pbr.base_color_texture {
            self.contents.set_texture(look, &format!("textures[{}]", texture.index), self.image(texture.index));
        }
        Ok(look as u32)
    }

    fn image(&self, texture: usize) -> Result<Vec<u8>> {
        let source = entry(&self.document.textures, "textures", texture)?.source;
        let image = source.map(|index| entry(&self.document.images, "images", index)).transpose()?;
        match image.map(|image| (&image.uri, image.buffer_view)) {
            Some((Some(uri), _)) => data::load(self.path, uri),
            Some((None, Some(view))) => self.data.view(view).map(<[u8]>::to_vec),
            _ => Err(Error::input("it has no PNG or JPEG image")),
        }
    }
}
