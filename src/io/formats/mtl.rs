//! The `.mtl` materials of an OBJ file. A flaw in them costs the look and not the mesh, so it only warns.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::cursor::Cursor;
use super::number::{Scalar, parse_real};
use crate::Result;
use crate::io::files;
use crate::io::text::{beside, read_text};
use crate::mesh::Look;

/// Fills the looks, whose indices are `used`, from the files that the `mtllib` lines name.
pub(super) fn read(path: &Path, libraries: &[String], used: &HashMap<String, u32>, contents: &mut Contents) {
    contents.looks = vec![Look::plain(""); used.len()];
    for (name, &index) in used {
        contents.looks[index as usize] = Look::plain(name);
    }
    let mut seen = BTreeSet::new();
    for line in libraries {
        // A line is one name with spaces, or several names.
        let whole = beside(path, line);
        let files: Vec<PathBuf> = if files::exists(&whole) {
            vec![whole]
        } else {
            line.split_whitespace().map(|name| beside(path, name)).collect()
        };
        for file in files.into_iter().filter(|file| seen.insert(file.clone())) {
            let read = |text: String| library(&file, &text, used, contents).map_err(|error| error.at(file.display()));
            if let Err(error) = read_text(&file).and_then(read) {
                contents.warnings.push(format!("passed over materials: {error}"));
            }
        }
    }
}

fn library(path: &Path, text: &str, used: &HashMap<String, u32>, contents: &mut Contents) -> Result<()> {
    let mut cursor = Cursor::new(text.as_bytes()).with_comments();
    let (mut current, mut has_color, mut has_roughness) = (None, false, false);
    while let Some(mut line) = cursor.next_line() {
        let keyword = line.word("a keyword")?.to_ascii_lowercase();
        if keyword == "newmtl" {
            (current, has_color, has_roughness) = (used.get(&line.rest_text()), false, false);
        }
        let Some(index) = current.map(|&index| index as usize) else { continue };
        let look = &mut contents.looks[index];
        let fraction = |line: &mut Cursor| line.finite(Scalar::F64, "a number").map(|x| x.clamp(0.0, 1.0) as f32);
        match keyword.as_str() {
            "kd" if !line.eat("spectral") && !line.eat("xyz") => {
                look.color[0] = fraction(&mut line)?;
                for k in 1..3 {
                    look.color[k] = if line.has_more() { fraction(&mut line)? } else { look.color[0] };
                }
                has_color = true;
            }
            "d" if !line.eat("-halo") => look.color[3] = fraction(&mut line)?,
            "pm" => look.metallic = fraction(&mut line)?,
            "pr" => (look.roughness, has_roughness) = (fraction(&mut line)?, true),
            // Blender writes the shininess as 1000 (1 − roughness)².
            "ns" if !has_roughness => {
                look.roughness = 1.0 - (line.finite(Scalar::F64, "a number")? / 1000.0).clamp(0.0, 1.0).sqrt() as f32;
            }
            "map_kd" => {
                if !has_color {
                    look.color[..3].fill(1.0);
                }
                contents.set_texture_file(index, path, &file_name(line));
            }
            _ => {}
        }
    }
    Ok(())
}

/// What follows options such as `-s 1 1 1` and `-clamp on`.
fn file_name(mut line: Cursor) -> String {
    let (mut name, mut in_option) = (line, false);
    while let Some(word) = line.next_word() {
        let is_argument = in_option
            && (parse_real(word).is_some() || matches!(word, "on" | "off" | "r" | "g" | "b" | "m" | "l" | "z"));
        if !(word.starts_with('-') || is_argument) || !line.has_more() {
            break;
        }
        (name, in_option) = (line, true);
    }
    name.rest_text()
}
