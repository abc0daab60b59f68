//! Files and text as people save them: any common encoding, line ending and spelling of a path.

use std::path::{Path, PathBuf};

use super::files;
use crate::{Error, Result};

/// The most that is read from one file.
pub(super) const MAX_FILE_BYTES: u64 = 4 << 30;

/// Reads a text file as UTF-8 with `\n` line ends, whatever it was saved with.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    read_bytes(path).map(decode)
}

/// Reads a whole file.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    files::read(path, MAX_FILE_BYTES).map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
}

/// `name` as one word, for formats that cannot quote.
pub(super) fn word(name: &str) -> String {
    let word: String = name.chars().map(|c| if c.is_alphanumeric() || "-.".contains(c) { c } else { '_' }).collect();
    if word.is_empty() { "_".into() } else { word }
}

/// Decodes the bytes if they are text, and leaves a binary file as it is.
pub(super) fn decode_if_text(bytes: Vec<u8>) -> Vec<u8> {
    if wide_encoding(&bytes).is_some() || !bytes.contains(&0) { decode(bytes).into_bytes() } else { bytes }
}

fn decode(bytes: Vec<u8>) -> String {
    let mut text = match wide_encoding(&bytes) {
        Some((width, big_endian)) => decode_wide(&bytes, width, big_endian),
        None => String::from_utf8(bytes).unwrap_or_else(|error| decode_mixed(error.as_bytes())),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// The bytes per unit of UTF-16 or UTF-32, and whether they are big-endian.
fn wide_encoding(bytes: &[u8]) -> Option<(usize, bool)> {
    // Without a byte-order mark, UTF-16 shows as ASCII with a zero beside each letter. The window is longer
    // than the free-form header of a binary STL file.
    let is_ascii = |letter: usize| {
        let mut units = bytes.chunks_exact(2).take(48);
        bytes.len() >= 4 && units.all(|unit| unit[letter] >= b'\t' && unit[1 - letter] == 0)
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] => Some((4, true)),
        [0xff, 0xfe, ..] => Some((2, false)),
        [0xfe, 0xff, ..] => Some((2, true)),
        _ if is_ascii(0) => Some((2, false)),
        _ => is_ascii(1).then_some((2, true)),
    }
}

fn decode_wide(bytes: &[u8], width: usize, big_endian: bool) -> String {
    let push = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let units =
        bytes.chunks_exact(width).map(|b| if big_endian { b.iter().fold(0, push) } else { b.iter().rfold(0, push) });
    if width == 4 {
        return units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
    }
    char::decode_utf16(units.map(|unit| unit as u16)).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// UTF-8 where the bytes are that, and Latin-1 elsewhere.
pub(super) fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text
}

/// The file that `name` means inside the file `from`, forgiving the backslashes and letter case of Windows.
pub(super) fn beside(from: &Path, name: &str) -> PathBuf {
    let name = name.trim().trim_matches('"').replace('\\', "/");
    let folder = from.parent().unwrap_or(Path::new(""));
    Path::new(&name).components().fold(folder.to_owned(), |folder, part| {
        let exact = folder.join(part);
        if files::exists(&exact) {
            return exact;
        }
        let alike = files::names_in(&folder).into_iter().filter(|name| name.eq_ignore_ascii_case(part));
        alike.min().map_or(exact, |name| folder.join(name))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let (clean, saved) = ("# größe\nv 1\nv 2\n", "# größe\r\nv 1\rv 2\n\u{1a}");
        let marked = format!("\u{feff}{saved}");
        let encodings: [Vec<u8>; 8] = [
            saved.into(),
            marked.clone().into(),
            saved.chars().map(|c| c as u8).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for bytes in encodings {
            assert_eq!(decode_if_text(bytes), clean.as_bytes());
        }
    }

    #[test]
    fn binary_is_left_alone() {
        assert_eq!(decode_if_text(b"ply\r\n\0\xe9\r".to_vec()), b"ply\r\n\0\xe9\r");
    }

    #[test]
    fn errors_name_the_file() {
        let folder = tempfile::tempdir().unwrap();
        assert!(read_text(&folder.path().join("gone.toml")).unwrap_err().to_string().contains("gone.toml"));
        assert!(read_text(folder.path()).unwrap_err().to_string().ends_with("it is a folder"));
    }
}
