//! A binary glTF file under construction: the JSON in memory, the buffer on disk.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use glam::Vec3;
use serde_json::{Value, json};

use super::skin::image_format;
use crate::io::atomic::folder_of;
use crate::mesh::Look;

pub(super) const VERTICES: Option<u32> = Some(34962);
const INDICES: Option<u32> = Some(34963);

pub(super) struct Document {
    json: Value,
    buffer: File,
    length: u64,
}

impl Document {
    pub(super) fn beside(output: &Path) -> io::Result<Self> {
        let json = json!({ "asset": { "version": "2.0", "generator": "Supple" }, "scene": 0 });
        Ok(Self { json, buffer: tempfile::tempfile_in(folder_of(output))?, length: 0 })
    }

    /// Appends `item` to one of the top-level lists, and gives its index.
    pub(super) fn add(&mut self, list: &str, item: Value) -> usize {
        if let Some(items) = self.json[list].as_array_mut() {
            items.push(item);
            return items.len() - 1;
        }
        self.json[list] = json!([item]);
        0
    }

    fn view(&mut self, mut bytes: Vec<u8>, target: Option<u32>) -> io::Result<usize> {
        let mut view = json!({ "buffer": 0, "byteOffset": self.length, "byteLength": bytes.len() });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        self.buffer.write_all(&bytes)?;
        self.length += bytes.len() as u64;
        Ok(self.add("bufferViews", view))
    }

    /// An accessor of `width` floats an element.
    pub(super) fn floats(&mut self, values: &[f32], width: usize, target: Option<u32>) -> io::Result<usize> {
        let view = self.view(values.iter().flat_map(|x| x.to_le_bytes()).collect(), target)?;
        let extreme = |pick: fn(f32, f32) -> f32| -> Vec<_> {
            (0..width).map(|k| values.iter().skip(k).step_by(width).copied().reduce(pick)).collect()
        };
        let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"][width - 1];
        let accessor = json!({
            "bufferView": view, "componentType": 5126, "type": kind, "count": values.len() / width,
            "min": extreme(f32::min), "max": extreme(f32::max),
        });
        Ok(self.add("accessors", accessor))
    }

    /// Vertex attributes, or a morph target's changes to them.
    pub(super) fn attributes(&mut self, positions: &[Vec3], normals: &[Vec3]) -> io::Result<Value> {
        let mut add = |vectors| self.floats(bytemuck::cast_slice(vectors), 3, VERTICES);
        Ok(json!({ "POSITION": add(positions)?, "NORMAL": add(normals)? }))
    }

    pub(super) fn indices(&mut self, triangles: &[[u32; 3]]) -> io::Result<usize> {
        let view = self.view(triangles.as_flattened().iter().flat_map(|v| v.to_le_bytes()).collect(), INDICES)?;
        let count = 3 * triangles.len();
        Ok(self
            .add("accessors", json!({ "bufferView": view, "componentType": 5125, "type": "SCALAR", "count": count })))
    }

    pub(super) fn material(&mut self, look: &Look, double_sided: bool) -> io::Result<usize> {
        // three.js pastes the name into its shaders, where these would end a line, join one or open a comment.
        let name = look.name.replace(|c: char| c.is_control() || "\\*".contains(c), "_");
        let unit = |x: f32| if x.is_nan() { 1.0 } else { x.clamp(0.0, 1.0) };
        let mut factors = json!({
            "baseColorFactor": look.color.map(unit),
            "metallicFactor": unit(look.metallic),
            "roughnessFactor": unit(look.roughness),
        });
        if let Some((image, Some(format))) = look.texture.as_ref().map(|image| (image, image_format(image))) {
            let view = self.view(image.clone(), None)?;
            let image = self.add("images", json!({ "bufferView": view, "mimeType": format!("image/{format}") }));
            factors["baseColorTexture"] = json!({ "index": self.add("textures", json!({ "source": image })) });
        }
        let material = json!({
            "name": name, "pbrMetallicRoughness": factors, "doubleSided": double_sided,
            "alphaMode": if look.color[3] < 1.0 { "BLEND" } else { "OPAQUE" },
        });
        Ok(self.add("materials", material))
    }

    pub(super) fn write(mut self, out: &mut impl Write) -> io::Result<()> {
        self.add("buffers", json!({ "byteLength": self.length }));
        let mut json = self.json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let total = u32::try_from(28 + json.len() as u64 + self.length)
            .map_err(|_| io::Error::other("the animation is larger than the 4 GiB that a .glb can hold"))?;
        let header = [*b"glTF", 2u32.to_le_bytes(), total.to_le_bytes(), (json.len() as u32).to_le_bytes(), *b"JSON"];
        out.write_all(&[header.as_flattened(), &json, &(self.length as u32).to_le_bytes(), b"BIN\0"].concat())?;
        self.buffer.rewind()?;
        io::copy(&mut self.buffer, out).map(drop)
    }
}
