//! The bytes of a glTF file: its container, buffers and accessors.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use super::schema::{Accessor, Document, entry};
use crate::io::formats::cursor::{Cursor, Encoding};
use crate::io::formats::limits::{ByteBudget, ItemBudget};
use crate::io::formats::number::Scalar;
use crate::io::formats::vtu_arrays::decode_base64;
use crate::io::text::{beside, read_bytes};
use crate::{Error, Result};

/// The JSON of a file, and the binary chunk if it is a `.glb`.
pub(super) fn chunks(bytes: &[u8]) -> Result<(&[u8], &[u8])> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, &[]));
    }
    let mut cursor = Cursor::new(bytes).with_encoding(Encoding::LittleEndian);
    let word = |cursor: &mut Cursor, what| cursor.integer(Scalar::Uint(4), what).map(|word| word as usize);
    cursor.bytes(4, "glTF")?;
    match word(&mut cursor, "the version")? {
        2 => {}
        other => return Err(cursor.error(format!("this is glTF {other}; only version 2 is supported"))),
    }
    let total = word(&mut cursor, "the length")?;
    let (mut json, mut binary) = (None, None);
    while cursor.position() < total {
        let length = word(&mut cursor, "a chunk")?;
        match (cursor.bytes(4, "the type of a chunk")?, cursor.bytes(length, "a whole chunk")?) {
            (b"JSON", chunk) => _ = json.get_or_insert(chunk),
            (b"BIN\0", chunk) => _ = binary.get_or_insert(chunk),
            _ => {}
        }
    }
    Ok((json.ok_or_else(|| cursor.error("there is no JSON chunk"))?, binary.unwrap_or_default()))
}

/// The bytes of a `data:` URI, or of a file beside `from`. Nothing is downloaded.
pub(super) fn load(from: &Path, uri: &str) -> Result<Vec<u8>> {
    if uri.starts_with("data:") {
        let (_, text) = uri.split_once(";base64,").ok_or_else(|| Error::input("a data URI is not base64"))?;
        return decode_base64(text.as_bytes());
    }
    if uri.contains("://") {
        return Err(Error::input(format!("{uri:?} is not a local file")));
    }
    let mut parts = uri.split('%');
    let mut name = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => name.extend([byte].into_iter().chain(part[2..].bytes())),
            None => name.extend(format!("%{part}").bytes()),
        }
    }
    read_bytes(&beside(from, &String::from_utf8_lossy(&name)))
}

pub(super) struct Data<'a> {
    document: &'a Document,
    buffers: Vec<Cow<'a, [u8]>>,
    pub(super) budget: ItemBudget,
}

impl<'a> Data<'a> {
    pub(super) fn new(path: &Path, document: &'a Document, binary: &'a [u8]) -> Result<Self> {
        let (mut buffers, mut loaded) = (Vec::new(), ByteBudget::default());
        for (index, buffer) in document.buffers.iter().enumerate() {
            let load = |uri| load(path, uri).and_then(|bytes| loaded.spend(bytes.len()).map(|()| Cow::Owned(bytes)));
            let bytes = buffer.uri.as_deref().map_or(Ok(Cow::Borrowed(binary)), load);
            buffers.push(bytes.map_err(|error| error.at(format!("buffers[{index}]")))?);
        }

        // Buffers that name the same file count once.
        let mut budget = ItemBudget::default();
        let sizes: HashMap<_, _> =
            document.buffers.iter().zip(&buffers).map(|(buffer, bytes)| (&buffer.uri, bytes.len())).collect();
        budget.allow_for(sizes.values().sum());
        Ok(Self { document, buffers, budget })
    }

    pub(super) fn view(&self, index: usize) -> Result<&[u8]> {
        let view = entry(&self.document.buffer_views, "bufferViews", index)?;
        let buffer = entry(&self.buffers, "buffers", view.buffer)?;
        let bytes = buffer.get(view.byte_offset..).and_then(|rest| rest.get(..view.byte_length));
        bytes.ok_or_else(|| Error::input(format!("bufferViews[{index}] runs past its buffer; is that cut off?")))
    }

    /// The entries of an accessor, each of `N` numbers.
    pub(super) fn accessor<const N: usize>(&mut self, index: usize) -> Result<Vec<[f64; N]>> {
        let accessor = entry(&self.document.accessors, "accessors", index)?;
        self.entries(accessor).map_err(|error| error.at(format!("accessors[{index}]")))
    }

    fn entries<const N: usize>(&mut self, accessor: &Accessor) -> Result<Vec<[f64; N]>> {
        let kind = match N {
            1 => "SCALAR".into(),
            16 => "MAT4".into(),
            _ => format!("VEC{N}"),
        };
        if accessor.kind != kind {
            return Err(Error::input(format!("its type is {:?} where {kind} is needed", accessor.kind)));
        }
        self.budget.spend(accessor.count.saturating_mul(N))?;
        let mut entries = self.dense(accessor, accessor, accessor.count)?;
        if let Some(sparse) = &accessor.sparse {
            let count = sparse.count.min(accessor.count);
            let indices = self.dense(&sparse.indices, &sparse.indices, count)?;
            for ([index], value) in indices.into_iter().zip(self.dense(&sparse.values, accessor, count)?) {
                let slot = entries.get_mut(index as usize);
                *slot.ok_or_else(|| Error::input(format!("the sparse index {index} is out of range")))? = value;
            }
        }
        Ok(entries)
    }

    /// Reads `count` entries from where `place` points, in the component type of `format`.
    fn dense<const N: usize>(&self, place: &Accessor, format: &Accessor, count: usize) -> Result<Vec<[f64; N]>> {
        let (scalar, largest) = match format.component_type {
            5120 => (Scalar::Int(1), i8::MAX.into()),
            5121 => (Scalar::Uint(1), u8::MAX.into()),
            5122 => (Scalar::Int(2), i16::MAX.into()),
            5123 => (Scalar::Uint(2), u16::MAX.into()),
            5125 => (Scalar::Uint(4), u32::MAX.into()),
            5126 => (Scalar::F32, 1.0),
            other => return Err(Error::input(format!("the component type {other} is unknown"))),
        };
        let Some(view) = place.buffer_view else { return Ok(vec![[0.0; N]; count]) };
        let bytes = self.view(view)?.get(place.byte_offset..).unwrap_or_default();
        let size = N * scalar.size();
        let stride = self.document.buffer_views[view].byte_stride.unwrap_or(size).max(size);
        if count > 0 && (count - 1).saturating_mul(stride).saturating_add(size) > bytes.len() {
            return Err(Error::input(format!("its {count} entries run past bufferViews[{view}]")));
        }
        let mut entries = vec![[0.0; N]; count];
        for (entry, bytes) in entries.iter_mut().zip(bytes.chunks(stride)) {
            let mut cursor = Cursor::new(bytes).with_encoding(Encoding::LittleEndian);
            for value in entry {
                let number = cursor.number(scalar, "a number")?;
                *value = if format.normalized { (number / largest).max(-1.0) } else { number };
            }
        }
        Ok(entries)
    }
}
