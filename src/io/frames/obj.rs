//! Wavefront OBJ: a file a frame, an object a body, and one material library for them all.

use std::io::{self, Write};
use std::path::Path;

use super::sequence::Sequence;
use super::skin::{Skin, image_format};
use super::{Frame, FrameWriter, Stage};
use crate::Result;
use crate::io::atomic::ClosedFile;
use crate::io::text::word;

struct Obj {
    frames: Sequence,
    skins: Vec<Skin>,
    names: Vec<String>,
    library: String,
    /// The material library and its textures.
    companions: Vec<ClosedFile>,
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    let frames = Sequence::create(path, stage.frames)?;
    let skins = Skin::of_bodies(&stage.bodies, false);
    // OBJ has no quoting, so the files that it names must have plain names.
    let stem = word(&path.file_stem().unwrap_or_default().to_string_lossy());
    let (mut materials, mut companions) = (String::new(), Vec::new());
    for (body, skin) in skins.iter().enumerate() {
        for (index, look) in skin.looks.iter().enumerate() {
            let [r, g, b, opacity] = look.color;
            materials += &format!("newmtl {}\nKd {r} {g} {b}\nd {opacity}\n", material_name(skin, body, index));
            materials += &format!("Pr {}\nPm {}\n", look.roughness, look.metallic);
            if let Some(image) = &look.texture
                && let Some(format) = image_format(image)
            {
                let name = format!("{stem}_texture_{body}_{index}.{format}");
                companions.push(ClosedFile::new(&path.with_file_name(&name), |out| out.write_all(image))?);
                materials += &format!("map_Kd {name}\n");
            }
        }
    }
    // Plain `name.mtl` may well be the library of the model that was read.
    let library = format!("{stem}_frames.mtl");
    companions.push(ClosedFile::new(&path.with_file_name(&library), |out| out.write_all(materials.as_bytes()))?);
    let names = stage.bodies.iter().map(|body| word(&body.name)).collect();
    Ok(Box::new(Obj { frames, skins, names, library, companions }))
}

fn material_name(skin: &Skin, body: usize, look: usize) -> String {
    format!("{}_{body}_{look}", word(&skin.looks[look].name))
}

impl FrameWriter for Obj {
    fn write(&mut self, frame: &Frame) -> Result<()> {
        self.frames.push(|out| {
            writeln!(out, "# time {}\nmtllib {}", frame.time, self.library)?;
            let mut firsts = [1; 3];
            for (body, (skin, name)) in self.skins.iter().zip(&self.names).enumerate() {
                writeln!(out, "o {name}")?;
                let (positions, mut normals) = skin.pose(&frame.bodies[body]);
                // An importer shades a welded boundary better than one normal a vertex can.
                normals.retain(|_| skin.is_embedded());
                positions.iter().try_for_each(|p| writeln!(out, "v {} {} {}", p.x as f32, p.y as f32, p.z as f32))?;
                skin.uvs.iter().try_for_each(|uv| writeln!(out, "vt {} {}", uv.x as f32, (1.0 - uv.y) as f32))?;
                normals.iter().try_for_each(|n| writeln!(out, "vn {:.5} {:.5} {:.5}", n.x, n.y, n.z))?;
                write_faces(out, skin, body, firsts)?;
                firsts = [firsts[0] + positions.len(), firsts[1] + skin.uvs.len(), firsts[2] + normals.len()];
            }
            Ok(())
        })
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.companions.into_iter().try_for_each(ClosedFile::commit)?;
        self.frames.commit()
    }
}

/// `firsts` are the numbers of this body's first position, UV and normal.
fn write_faces(out: &mut dyn Write, skin: &Skin, body: usize, firsts: [usize; 3]) -> io::Result<()> {
    for (look, triangles) in skin.by_look() {
        writeln!(out, "usemtl {}", material_name(skin, body, look))?;
        for triangle in triangles {
            write!(out, "f")?;
            for [position, uv, normal] in triangle.map(|v| firsts.map(|first| first + v as usize)) {
                match (skin.is_embedded(), skin.uvs.is_empty()) {
                    (false, _) => write!(out, " {position}")?,
                    (true, true) => write!(out, " {position}//{normal}")?,
                    (true, false) => write!(out, " {position}/{uv}/{normal}")?,
                }
            }
            writeln!(out)?;
        }
    }
    Ok(())
}
