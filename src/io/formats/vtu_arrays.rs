//! Decodes the arrays of VTK's XML formats: text, base64 or raw, inline or appended, plain or compressed.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::cursor::{Cursor, Encoding};
use super::limits::{ByteBudget, ItemBudget};
use super::number::Scalar;
use super::xml::Tag;
use crate::{Error, Result};

/// Room for the dictionary of LZMA's highest level.
const MAX_LZMA_KIB: u32 = 128 << 10;

#[derive(Clone, Copy)]
enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

pub(super) struct Arrays<'a> {
    byte_order: Encoding,
    /// The type of the sizes before binary data.
    size: Scalar,
    compressor: Option<Compressor>,
    appended: &'a [u8],
    is_appended_raw: bool,
    /// Where the appended arrays start, in rising order.
    offsets: Vec<usize>,
    unpacked_bytes: ByteBudget,
    unpacked_numbers: ItemBudget,
}

impl<'a> Arrays<'a> {
    pub(super) fn new(tags: &[Tag<'a>], file_size: usize) -> Result<Self> {
        let root = &tags[0];
        let compressor = match root.setting("compressor").as_str() {
            "" => None,
            "vtkzlibdatacompressor" => Some(Compressor::Zlib),
            "vtklz4datacompressor" => Some(Compressor::Lz4),
            "vtklzmadatacompressor" => Some(Compressor::Lzma),
            other => return Err(root.place.expected("the ZLib, LZ4 or LZMA compressor", Some(other))),
        };
        let (mut appended, mut is_appended_raw) = (&[][..], false);
        if let Some(tag) = tags.last().filter(|tag| tag.is("AppendedData"))
            && let Some(mut text) = tag.text
        {
            let end = b"</AppendedData";
            let length = text.rest().windows(end.len()).rposition(|bytes| bytes.eq_ignore_ascii_case(end));
            let length = length.ok_or_else(|| text.at_end().expected("</AppendedData>", None))?;
            let data = text.bytes(length, "appended data")?;
            appended = data.splitn(2, |&byte| byte == b'_').nth(1).unwrap_or_default();
            is_appended_raw = tag.setting("encoding") == "raw";
        }
        let mut offsets: Vec<usize> = tags.iter().filter_map(|tag| tag.setting("offset").parse().ok()).collect();
        offsets.sort_unstable();
        let mut unpacked_numbers = ItemBudget::default();
        unpacked_numbers.allow_for(file_size);
        Ok(Self {
            byte_order: if root.setting("byte_order") == "bigendian" {
                Encoding::BigEndian
            } else {
                Encoding::LittleEndian
            },
            size: Scalar::Uint(if root.setting("header_type").ends_with("64") { 8 } else { 4 }),
            compressor,
            appended,
            is_appended_raw,
            offsets,
            unpacked_bytes: ByteBudget::default(),
            unpacked_numbers,
        })
    }

    /// The `count` numbers of a `DataArray`.
    pub(super) fn read(&mut self, array: &Tag, count: usize) -> Result<Vec<f64>> {
        let name = array.attribute("Name").map_or("Points".into(), |name| name.rest_text());
        let in_array = |error: Error| array.place.error(format!("array {name:?}: {error}"));
        if !matches!(array.setting("format").as_str(), "ascii" | "") {
            return self.binary(array, count).map_err(in_array);
        }
        let (mut values, what) = (Vec::new(), format!("a number of array {name:?}"));
        if let Some(mut text) = array.text {
            while text.has_more() {
                values.push(text.finite(Scalar::F64, &what)?);
            }
        }
        match values.len() {
            found if found == count => Ok(values),
            found => Err(in_array(Error::input(format!("it has {found} numbers where {count} are needed")))),
        }
    }

    fn binary(&mut self, array: &Tag, count: usize) -> Result<Vec<f64>> {
        let kind = array.setting("type");
        let scalar = Scalar::named(&kind).ok_or_else(|| Error::input(format!("the type {kind:?} is unknown")))?;
        let length = count.saturating_mul(scalar.size());
        self.unpacked_bytes.spend(length)?;
        self.unpacked_numbers.spend_in_proportion(count)?;
        let stored = match array.setting("format").as_str() {
            "binary" => decode_base64(array.text.map_or(&[], |text| text.rest()))?,
            "appended" => {
                let data = array.setting("offset").parse().ok().and_then(|start: usize| {
                    let next = self.offsets.get(self.offsets.partition_point(|&offset| offset <= start));
                    self.appended.get(start..next.map_or(self.appended.len(), |&end| end.min(self.appended.len())))
                });
                let data = data.ok_or_else(|| Error::input("its offset is not within the appended data"))?;
                if self.is_appended_raw { data.to_vec() } else { decode_base64(data)? }
            }
            other => return Err(Error::input(format!("the format {other:?} is not ascii, binary or appended"))),
        };
        let bytes = self.unpack(Cursor::new(&stored).with_encoding(self.byte_order), length)?;
        Cursor::new(&bytes).with_encoding(self.byte_order).numbers(scalar, count, "a number")
    }

    /// The `length` bytes that follow a header of sizes.
    fn unpack(&self, mut stored: Cursor, length: usize) -> Result<Vec<u8>> {
        let size = |stored: &mut Cursor| stored.integer(self.size, "a size").map(|size| size as usize);
        let check = |claimed: usize| match claimed == length {
            true => Ok(()),
            false => Err(Error::input(format!("it claims {claimed} bytes where {length} are needed"))),
        };
        let Some(compressor) = self.compressor else {
            // Some writers count the header in, or write the size in other units; VTK ignores a surplus.
            check(size(&mut stored)?.min(length))?;
            return Ok(stored.bytes(length, "the data")?.to_vec());
        };
        let (blocks, full, last) = (size(&mut stored)?, size(&mut stored)?, size(&mut stored)?);
        let last = if last == 0 { full } else { last };
        check(blocks.checked_sub(1).map_or(0, |others| others.saturating_mul(full).saturating_add(last)))?;
        let packed: Vec<usize> = (0..blocks).map(|_| size(&mut stored)).collect::<Result<_>>()?;
        let mut bytes = vec![0; length];
        let mut rest = bytes.as_mut_slice();
        for (block, packed) in packed.into_iter().enumerate() {
            let into;
            (into, rest) = rest.split_at_mut(if block + 1 == blocks { last } else { full });
            decompress(compressor, stored.bytes(packed, "a compressed block")?, into)
                .map_err(|cause| Error::input(format!("compressed block {block} is damaged: {cause}")))?;
        }
        Ok(bytes)
    }
}

/// Fills `into` exactly. A block that holds more is not unpacked further.
fn decompress(compressor: Compressor, block: &[u8], into: &mut [u8]) -> std::io::Result<()> {
    let mut fill = |reader: &mut dyn Read| reader.read_exact(into).and_then(|()| Ok(reader.read(&mut [0])? == 0));
    let fits = match compressor {
        Compressor::Zlib => fill(&mut flate2::bufread::ZlibDecoder::new(block))?,
        Compressor::Lzma => fill(&mut lzma_rust2::XzReader::new_mem_limit(block, false, MAX_LZMA_KIB))?,
        Compressor::Lz4 => lz4_flex::block::decompress_into(block, into).is_ok_and(|length| length == into.len()),
    };
    if fits { Ok(()) } else { Err(std::io::Error::other("it does not unpack to the size that it claims")) }
}

/// Decodes base64 that may be several padded runs, as when a header is encoded apart from its data.
pub(super) fn decode_base64(text: &[u8]) -> Result<Vec<u8>> {
    let letters: Vec<u8> = text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    for run in letters.split(|&byte| byte == b'=') {
        STANDARD_NO_PAD.decode_vec(run, &mut bytes).map_err(|cause| Error::input(format!("bad base64: {cause}")))?;
    }
    Ok(bytes)
}
