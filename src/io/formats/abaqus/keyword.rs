//! The keyword lines of an Abaqus file, and its names of element types.

use crate::Result;
use crate::io::formats::cursor::Cursor;
use crate::io::formats::shape::Shape;

/// The keywords that are read, each with all its parameters that share a beginning with one that is read.
const KEYWORDS: [(&str, &[&str]); 16] = [
    ("NODE", &["INPUT", "NSET", "SYSTEM"]),
    ("ELEMENT", &["TYPE", "ELSET", "INPUT"]),
    ("NSET", &["NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL"]),
    ("ELSET", &["ELSET", "GENERATE", "INSTANCE", "INTERNAL"]),
    ("SURFACE", &["NAME", "TYPE", "TRIM", "COMBINE", "CROP"]),
    ("SYSTEM", &[]),
    ("PART", &["NAME"]),
    ("INSTANCE", &["NAME", "PART"]),
    ("ENDPART", &[]),
    ("ENDINSTANCE", &[]),
    ("SOLIDSECTION", &["ELSET", "MATERIAL"]),
    ("MATERIAL", &["NAME"]),
    ("ELASTIC", &["TYPE"]),
    // `N` is a parameter of its own, the order of a polynomial.
    ("HYPERELASTIC", &["N", "NEOHOOKE", "MOONEY-RIVLIN", "MODULI", "MARLOW", "TESTDATAINPUT", "TYPE"]),
    ("DENSITY", &[]),
    ("INCLUDE", &["INPUT"]),
];
/// A keyword may be cut short to so many letters, which keeps it apart from those that are not read.
const SHORTEST_KEYWORD: usize = 4;

/// A line such as `*Element, type=C3D4, elset=Body`.
pub(super) struct Keyword {
    /// In capitals, without the star or spaces.
    pub(super) name: String,
    parameters: Vec<(String, String)>,
}

impl Keyword {
    /// A keyword or parameter may be cut short, as far as it stays unambiguous. `place` is for an error.
    pub(super) fn new(line: &str, place: &Cursor) -> Result<Self> {
        let mut is_quoted = false;
        let mut fields = line.trim_start_matches('*').split(|c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        });
        let written = squeeze(fields.next().unwrap_or_default());
        let is_long_enough = written.len() >= SHORTEST_KEYWORD;
        let known = KEYWORDS.iter().find(|known| is_long_enough && known.0.starts_with(&written));
        let (name, keys) = known.map_or((written, &[][..]), |&(name, keys)| (name.to_owned(), keys));

        let mut parameters = Vec::new();
        for (key, value) in fields.map(|field| field.split_once('=').unwrap_or((field, ""))) {
            let key = squeeze(key);
            let candidates: Vec<&str> = keys.iter().copied().filter(|whole| whole.starts_with(&key)).collect();
            let key = match candidates[..] {
                _ if key.is_empty() || candidates.contains(&key.as_str()) => key,
                [] => key,
                [whole] => whole.to_owned(),
                _ => return Err(place.error(format!("{key} of *{name} may be {}", candidates.join(" or ")))),
            };
            parameters.push((key, unquote(value).to_owned()));
        }
        Ok(Self { name, parameters })
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.parameters.iter().find(|parameter| parameter.0 == key).map(|parameter| parameter.1.as_str())
    }

    /// Whether the parameter is `value`, in any case and maybe cut short.
    pub(super) fn is(&self, key: &str, value: &str) -> bool {
        self.get(key).map(squeeze).is_some_and(|written| !written.is_empty() && value.starts_with(&written))
    }

    /// The same for the value that holds where the parameter has none.
    pub(super) fn is_default(&self, key: &str, value: &str) -> bool {
        self.get(key).is_none_or(str::is_empty) || self.is(key, value)
    }

    pub(super) fn need(&self, key: &str, line: &Cursor) -> Result<&str> {
        self.get(key).ok_or_else(|| line.error(format!("*{} needs {key}=", self.name)))
    }
}

/// In capitals and without spaces, neither of which matter on a keyword line.
fn squeeze(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_ascii_uppercase()
}

pub(super) fn unquote(name: &str) -> &str {
    name.trim().trim_matches('"')
}

/// Whether elements of this type are surfaces in space.
pub(super) fn is_shell(name: &str) -> bool {
    let is_face = element_type(name).is_some_and(|(shape, _)| shape.dimension() == 2);
    is_face && ["S", "DS", "M3D", "R3D"].iter().any(|family| name.to_ascii_uppercase().starts_with(family))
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
