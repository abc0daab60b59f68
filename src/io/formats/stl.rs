//! `.stl`, text and binary. Its triangles are unconnected, so corners at the same position are welded.
//!
//! The `stl_io` crate (0.11) does not read all that this does. It silently stops after the first solid, and rounds text
//! to `f32`. It refuses keywords in capitals, a solid without a name, and normals that are missing or no numbers.

use std::ops::Range;

use glam::DVec3;

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::number::Scalar;
use crate::Result;
use crate::mesh::first_at_same_position;

const HEADER: usize = 80;
const TRIANGLE: usize = 50;

/// Whether the file is exactly as long as a binary one with its count. The header may say anything, even `solid`.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let count = bytes.get(HEADER..).and_then(|rest| rest.first_chunk()).map(|&count| u32::from_le_bytes(count));
    count.is_some_and(|count| (bytes.len() - HEADER - 4) as u64 == u64::from(count) * TRIANGLE as u64)
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes);
    let Facets { corners, lengths, solids } = if is_binary(bytes) || bytes.contains(&0) {
        binary(&mut cursor.with_encoding(Encoding::LittleEndian))?
    } else {
        text(&mut cursor)?
    };

    // Number the vertices in the order that they first appear.
    let mut contents = Contents::default();
    let mut indices = first_at_same_position(&corners);
    for (k, &position) in corners.iter().enumerate() {
        if indices[k] as usize == k {
            indices[k] = contents.vertices.len() as u32;
            contents.vertices.push(position);
        } else {
            indices[k] = indices[indices[k] as usize];
        }
    }

    let mut rest = indices.as_slice();
    for length in lengths {
        let nodes;
        (nodes, rest) = rest.split_at(length);
        contents.push_face(nodes, &cursor)?;
    }

    // The name of a lone solid is a title, and tells no parts apart.
    if solids.len() > 1 {
        for (name, facets) in solids.into_iter().filter(|(name, _)| !name.is_empty()) {
            contents.groups.entry(name).or_default().extend(facets);
        }
    }
    Ok(contents)
}

#[derive(Default)]
struct Facets {
    corners: Vec<DVec3>,
    /// How many corners each has.
    lengths: Vec<usize>,
    /// The name and the facets of each solid of a text file.
    solids: Vec<(String, Range<u32>)>,
}

fn binary(cursor: &mut Cursor) -> Result<Facets> {
    cursor.bytes(HEADER, "the header")?;
    let count = cursor.count(Scalar::Uint(4), "the number of triangles")?;
    let mut corners = Vec::new();
    for _ in 0..count {
        cursor.bytes(12, "a triangle")?;
        for _ in 0..3 {
            corners.push(cursor.point(Scalar::F32, 3)?);
        }
        cursor.bytes(2, "the attribute of a triangle")?;
    }
    if cursor.rest().len() >= TRIANGLE && cursor.rest().len().is_multiple_of(TRIANGLE) {
        return Err(cursor.error(format!("more triangles follow than the {count} that the header announces")));
    }
    Ok(Facets { corners, lengths: vec![3; count], solids: Vec::new() })
}

fn text(cursor: &mut Cursor) -> Result<Facets> {
    let Facets { mut corners, mut lengths, mut solids } = Facets::default();
    while cursor.has_more() {
        cursor.keyword("solid")?;
        let name = cursor.rest_of_line().rest_text();
        let first_facet = lengths.len() as u32;
        while !cursor.eat("endsolid") {
            if !cursor.eat("facet") {
                let found = cursor.next_word();
                return Err(cursor.expected("facet or endsolid", found));
            }
            // The normal is often missing or not a number, and the order of the corners tells the same.
            if cursor.eat("normal") {
                (0..3).try_for_each(|_| cursor.word("a normal").map(drop))?;
            }
            ["outer", "loop"].into_iter().try_for_each(|keyword| cursor.keyword(keyword))?;
            let start = corners.len();
            while corners.len() < start + 3 || !cursor.eat("endloop") {
                cursor.keyword("vertex")?;
                corners.push(cursor.point(Scalar::F64, 3)?);
            }
            cursor.keyword("endfacet")?;
            lengths.push(corners.len() - start);
        }
        cursor.rest_of_line();
        solids.push((name, first_facet..lengths.len() as u32));
    }
    Ok(Facets { corners, lengths, solids })
}
