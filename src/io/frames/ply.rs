//! Binary PLY: a file a frame, all bodies as one mesh.

use std::io::Write;
use std::path::Path;

use super::sequence::Sequence;
use super::skin::{Skin, image_format};
use super::{Frame, FrameWriter, Stage};
use crate::Result;
use crate::io::atomic::ClosedFile;
use crate::io::text::word;

struct Ply {
    frames: Sequence,
    skins: Vec<Skin>,
    header: String,
    faces: Vec<u8>,
    has_normals: bool,
    has_uvs: bool,
    textures: Vec<ClosedFile>,
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let frames = Sequence::create(path, stage.frames)?;
    let skins = Skin::of_bodies(&stage.bodies, false);
    // On a welded boundary, one normal a vertex would round off every sharp edge.
    let has_normals = skins.iter().any(Skin::is_embedded);
    let has_uvs = skins.iter().any(|skin| !skin.uvs.is_empty());
    let stem = word(&path.file_stem().unwrap_or_default().to_string_lossy());
    let mut header = String::from("ply\nformat binary_little_endian 1.0\n");
    let (mut textures, mut faces, mut vertex_count, mut face_count) = (Vec::new(), Vec::new(), 0, 0);
    for (body, skin) in skins.iter().enumerate() {
        for (index, triangles) in skin.by_look() {
            let (look, mut texture) = (&skin.looks[index], -1);
            if let Some((image, Some(format))) = look.texture.as_ref().map(|image| (image, image_format(image))) {
                let name = format!("{stem}_texture_{body}_{index}.{format}");
                header += &format!("comment TextureFile {name}\n");
                texture = textures.len() as i32;
                textures.push(ClosedFile::new(&path.with_file_name(name), |out| out.write_all(image))?);
            }
            for triangle in triangles {
                faces.push(3);
                faces.extend(triangle.iter().flat_map(|v| (vertex_count as u32 + v).to_le_bytes()));
                faces.extend(look.color[..3].iter().map(|c| (c.powf(1.0 / 2.2) * 255.0).round() as u8));
                if has_uvs {
                    faces.extend(texture.to_le_bytes());
                }
            }
        }
        vertex_count += skin.vertex_count();
        face_count += skin.triangles.len();
    }
    header += &format!("element vertex {vertex_count}\n");
    let mut properties = vec!["x", "y", "z"];
    if has_normals {
        properties.extend(["nx", "ny", "nz"]);
    }
    if has_uvs {
        properties.extend(["s", "t"]);
    }
    header.extend(properties.iter().map(|name| format!("property float {name}\n")));
    header += &format!("element face {face_count}\nproperty list uchar uint vertex_indices\n");
    header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    header += if has_uvs { "property int texnumber\nend_header\n" } else { "end_header\n" };
    Ok(Box::new(Ply { frames, skins, header, faces, has_normals, has_uvs, textures }))
}

impl FrameWriter for Ply {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        let mut numbers = Vec::<f32>::new();
        for (skin, body) in self.skins.iter().zip(&frame.bodies) {
            let (positions, normals) = skin.pose(body);
            for (v, (position, normal)) in positions.iter().zip(normals).enumerate() {
                numbers.extend(position.as_vec3().to_array());
                if self.has_normals {
                    numbers.extend(normal.to_array());
                }
                if self.has_uvs {
                    numbers.extend(skin.uvs.get(v).map_or([0.0; 2], |uv| [uv.x as f32, 1.0 - uv.y as f32]));
                }
            }
        }
        let vertices: Vec<u8> = numbers.into_iter().flat_map(f32::to_le_bytes).collect();
        self.frames
            .push(|out| [self.header.as_bytes(), &vertices, &self.faces].iter().try_for_each(|b| out.write_all(b)))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.textures.into_iter().try_for_each(ClosedFile::commit)?;
        self.frames.commit()
    }
}
