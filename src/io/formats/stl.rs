//! `.stl`, text and binary. Its triangles are unconnected, so corners at the same position are welded.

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
    let (corners, lengths) = if is_binary(bytes) || bytes.contains(&0) {
        binary(&mut cursor.with_encoding(Encoding::LittleEndian))?
    } else {
        text(&mut cursor)?
    };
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
    Ok(contents)
}

/// The corners of all facets, and how many each has.
type Facets = (Vec<DVec3>, Vec<usize>);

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
    Ok((corners, vec![3; count]))
}

fn text(cursor: &mut Cursor) -> Result<Facets> {
    let (mut corners, mut lengths) = Facets::default();
    while cursor.has_more() {
        cursor.keyword("solid")?;
        cursor.rest_of_line();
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
    }
    Ok((corners, lengths))
}
