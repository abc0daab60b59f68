//! The keyword lines of an Abaqus file, and its names of element types.

use crate::Result;
use crate::io::formats::cursor::Cursor;
use crate::io::formats::shape::Shape;

/// A line such as `*Element, type=C3D4, elset=Body`.
pub(super) struct Keyword {
    /// In capitals, without the star or spaces.
    pub(super) name: String,
    parameters: Vec<(String, String)>,
}

impl Keyword {
    pub(super) fn new(line: &str) -> Self {
        let squeeze = |word: &str| word.split_whitespace().collect::<String>().to_ascii_uppercase();
        let mut is_quoted = false;
        let mut fields = line.trim_start_matches('*').split(|c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        });
        let name = squeeze(fields.next().unwrap_or_default());
        let pairs = fields.map(|field| field.split_once('=').unwrap_or((field, "")));
        Self { name, parameters: pairs.map(|(key, value)| (squeeze(key), unquote(value).to_owned())).collect() }
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.parameters.iter().find(|parameter| parameter.0 == key).map(|parameter| parameter.1.as_str())
    }

    pub(super) fn need(&self, key: &str, line: &Cursor) -> Result<&str> {
        self.get(key).ok_or_else(|| line.error(format!("*{} needs {key}=", self.name)))
    }
}

pub(super) fn unquote(name: &str) -> &str {
    name.trim().trim_matches('"')
}

/// The shape and number of nodes of an element type, unless it is a spring, connector or the like.
pub(super) fn element_type(name: &str) -> Option<(Shape, usize)> {
    const SOLIDS: [&str; 8] = ["C3D", "DC3D", "DCC3D", "AC3D", "EC3D", "Q3D", "SC", "CSS"];
    const FACES: [&str; 13] =
        ["CPE", "CPS", "CPEG", "CAX", "DCAX", "DC2D", "AC2D", "M3D", "SFM3D", "R3D", "S", "DS", "STRI"];
    const LINES: [&str; 5] = ["T2D", "T3D", "R2D", "RB2D", "RB3D"];
    let name = name.to_ascii_uppercase();
    let nodes = |families: &[&str]| {
        families.iter().find_map(|family| {
            name.strip_prefix(family)?.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
        })
    };
    match (nodes(&SOLIDS), nodes(&FACES), nodes(&LINES)) {
        (Some(n @ (4 | 10)), ..) => Some((Shape::Tetrahedron, n)),
        (Some(n @ (5 | 13)), ..) => Some((Shape::Pyramid, n)),
        (Some(n @ (6 | 15)), ..) => Some((Shape::Wedge, n)),
        (Some(n @ (8 | 20 | 27)), ..) => Some((Shape::Hexahedron, n)),
        (_, Some(n @ (3 | 6)), _) => Some((Shape::Triangle, n)),
        (_, Some(65), _) => Some((Shape::Triangle, 6)),
        (_, Some(n @ (4 | 8 | 9)), _) => Some((Shape::Quad, n)),
        (.., Some(n @ (2 | 3))) => Some((Shape::Line, n)),
        _ => None,
    }
}
