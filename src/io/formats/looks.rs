//! The normals, UVs and textures that surface formats add to their faces.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::contents::Contents;
use crate::io::files;
use crate::io::text::{beside, read_bytes};
use crate::mesh::Look;
use crate::{Error, Result};

impl Look {
    /// Matte light grey, for what a file leaves unsaid.
    pub(super) fn plain(name: &str) -> Self {
        Self { name: name.to_owned(), color: [0.8, 0.8, 0.8, 1.0], metallic: 0.0, roughness: 0.6, texture: None }
    }
}

impl Contents {
    /// Sets the normal and UV at a position in `nodes`. Positions must come in rising order.
    pub(super) fn dress(&mut self, corner: usize, normal: Option<DVec3>, uv: Option<DVec2>) {
        if let Some(normal) = normal {
            self.normals.resize(corner, DVec3::ZERO);
            self.normals.push(normal);
        }
        if let Some(uv) = uv {
            self.uvs.resize(corner, DVec2::ZERO);
            self.uvs.push(uv);
        }
    }

    /// Gives the corners from `start` on the normals and UVs of their vertices, which count from `first_vertex`.
    pub(super) fn dress_by_vertex(&mut self, start: usize, first_vertex: u32, normals: &[DVec3], uvs: &[DVec2]) {
        for corner in start..self.nodes.len() {
            let vertex = (self.nodes[corner] - first_vertex) as usize;
            self.dress(corner, normals.get(vertex).copied(), uvs.get(vertex).copied());
        }
    }

    /// Makes a group of the elements of each look, unless its name is empty or that of a group or a set.
    pub(super) fn group_by_looks(&mut self) {
        let mut members = vec![Vec::new(); self.looks.len()];
        for (element, &look) in (0..).zip(&self.element_looks).filter(|_| !self.looks.is_empty()) {
            members[look as usize].push(element);
        }
        let is_free =
            |name: &str| !name.is_empty() && !self.groups.contains_key(name) && !self.vertex_sets.contains_key(name);
        let named: Vec<_> = self.looks.iter().zip(members).filter(|(look, _)| is_free(&look.name)).collect();
        for (look, elements) in named {
            self.groups.entry(look.name.clone()).or_default().extend(elements);
        }
    }

    /// Gives a look the image that the file `from` calls `name`.
    pub(super) fn set_texture_file(&mut self, look: usize, from: &Path, name: &str) {
        // A full path from the author's machine usually means a file that came along with this one.
        let found = [name, name.rsplit(['/', '\\']).next().unwrap_or(name)].map(|name| beside(from, name));
        self.set_texture(look, name, read_bytes(found.iter().find(|path| files::exists(path)).unwrap_or(&found[0])));
    }

    /// Gives a look an image, or warns of why it cannot have it.
    pub(super) fn set_texture(&mut self, look: usize, name: &str, image: Result<Vec<u8>>) {
        let checked = image.and_then(|bytes| match bytes[..] {
            [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] => self.textures.spend(bytes.len()).map(|()| bytes),
            _ => Err(Error::input("it is not a PNG or JPEG image")),
        });
        match checked {
            Ok(bytes) => self.looks[look].texture = Some(bytes),
            Err(error) => self.warnings.push(format!("passed over the texture {name:?}: {error}")),
        }
    }
}
