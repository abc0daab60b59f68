//! glTF 2, as `.gltf` and `.glb`: the triangles of the default scene, posed as a viewer first shows them, or
//! as a clip begins.
//!
//! The `gltf` crate (1.4) does not read all that this does. It takes all positions for `f32`, and so fails on those of
//! `KHR_mesh_quantization`. It refuses a file that requires instancing, and `3.0` for a count, which glTF allows.

mod clip;
mod data;
mod extensions;
mod schema;
mod skin;

use std::collections::HashMap;
use std::path::Path;

use glam::{DAffine2, DMat3, DMat4, DQuat, DVec2, DVec3};

use self::data::Data;
use self::schema::{Animation, Document, Mesh, Node, Primitive, entry};
use self::skin::{Bindings, Skinned};
use super::assemble::Flat;
use super::contents::Contents;
use super::ids::Ids;
use super::shape::{Shape, strip};
use crate::io::Geometry;
use crate::mesh::{Character, Look};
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
    /// Only a character keeps these.
    bindings: Option<Bindings>,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let (json, binary) = data::chunks(bytes)?;
    let document = Document::parse(json)?;
    let mut reader = Reader::new(path, &document, json, binary)?;
    reader.scene()?;
    Ok(reader.contents)
}

/// Reads the scene with its bones, and the clip of this name or number.
pub(super) fn read_character(path: &Path, bytes: &[u8], clip_name: &str) -> Result<Character> {
    let (json, binary) = data::chunks(bytes)?;
    let document = Document::parse(json)?;
    let mut reader = Reader::new(path, &document, json, binary)?;
    let no_skin =
        || Error::input("no mesh of its scene has a skin, and an animation needs one; export it with its armature");
    if document.skins.is_empty() {
        return Err(no_skin());
    }

    // Read the clip, and stand in its first pose.
    let index = clip::find(&document, clip_name)?;
    let in_clip = |error: Error| error.at(format!("animations[{index}]"));
    let animation = Animation::parse(&document.animations[index]).map_err(in_clip)?;
    let mut skeleton = clip::skeleton(&document, &animation, &mut reader.data).map_err(in_clip)?;
    for ((pose, _), matrix) in reader.poses.iter_mut().zip(skeleton.joint_matrices(0.0)) {
        *pose = matrix;
    }

    // Read the meshes.
    reader.bindings = Some(Bindings::default());
    reader.scene()?;
    let bindings = reader.bindings.filter(|bindings| bindings.has_skin).ok_or_else(no_skin)?;
    skeleton.bones = bindings.bones;
    let Geometry::Surface(surface) = reader.contents.assemble(Flat::Surface)? else {
        unreachable!("glTF has only triangles, and they were not to be flattened")
    };
    let warnings = clip::warnings(&animation);
    Ok(Character { surface, skeleton, bind_points: bindings.points, influences: bindings.influences, warnings })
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

impl<'a> Reader<'a> {
    fn new(path: &'a Path, document: &'a Document, json: &[u8], binary: &'a [u8]) -> Result<Self> {
        extensions::check_required(&document.extensions_required)?;
        let mut data = Data::new(path, document, binary)?;
        data.budget.allow_for(json.len());
        let contents = Contents { has_seams: true, ..Contents::default() };
        Ok(Self { path, document, data, poses: poses(document)?, contents, looks: HashMap::new(), bindings: None })
    }

    /// Adds every node that is in the scene.
    fn scene(&mut self) -> Result<()> {
        let document = self.document;
        for (index, node) in document.nodes.iter().enumerate() {
            if let (_, true) = self.poses[index] {
                self.node(node, Some(index)).map_err(|error| error.at(format!("nodes[{index}]")))?;
            }
        }
        // A file without nodes is a library of meshes.
        for mesh in (0..document.meshes.len()).filter(|_| document.nodes.is_empty()) {
            self.node(&Node { mesh: Some(mesh), ..Node::default() }, None)?;
        }
        if document.materials.is_empty() {
            self.contents.looks.clear();
        }
        self.contents.group_by_looks();
        Ok(())
    }

    /// Adds each instance of a node's mesh, as a group of the node's name and one of the mesh's. A node of the file
    /// has a `place` among its nodes.
    fn node(&mut self, node: &Node, place: Option<usize>) -> Result<()> {
        let Some(index) = node.mesh else { return Ok(()) };
        let mesh = entry(&self.document.meshes, "meshes", index)?;
        let first_element = self.contents.elements.len();
        for instance in extensions::instances(node, &mut self.data)? {
            self.instance(node, place, mesh, instance)?;
        }
        for name in node.name.iter().chain(&mesh.name) {
            self.contents.group_from(first_element, name);
        }
        Ok(())
    }

    fn instance(&mut self, node: &Node, place: Option<usize>, mesh: &Mesh, instance: DMat4) -> Result<()> {
        let pose = place.map_or(DMat4::IDENTITY, |place| self.poses[place].0) * instance;
        self.data.budget.spend(mesh.primitives.iter().map(|primitive| 1 + primitive.targets.len()).sum())?;
        // Primitives that differ only in their triangles and material share vertices.
        let mut first_vertices = HashMap::new();
        for primitive in mesh.primitives.iter().filter(|primitive| matches!(primitive.mode, None | Some(4..=6))) {
            let Some(&positions) = primitive.attributes.get("POSITION") else { continue };
            let weights = node.weights.as_ref().unwrap_or(&mesh.weights);
            let points = self.morphed(primitive, weights, "POSITION")?;
            let skinned = Skinned::read(self.document, &mut self.data, node, primitive, points.len())?;
            let poses = skinned.as_ref().map_or(vec![pose], |skinned| skinned.vertex_poses(&self.poses, pose));
            let pose = |vertex: usize| poses[vertex.min(poses.len() - 1)];
            let first = *first_vertices.entry(positions).or_insert_with(|| {
                let first = self.contents.vertices.len() as u32;
                self.contents.vertices.extend(points.iter().enumerate().map(|(v, &p)| pose(v).transform_point3(p)));
                if let (Some(bindings), Some(place)) = (&mut self.bindings, place) {
                    bindings.add(&self.poses, place, instance, &points, skinned.as_ref());
                }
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
