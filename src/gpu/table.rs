//! Writes the functions through which a kernel reads and writes its tables.
//!
//! A table is an array that one kernel only reads or only writes. It is kept in a texture, which leaves the eight
//! storage buffers free, and which lavapipe reads 3 to 20 times faster than a buffer. An entry is one texel of four
//! words, and a record takes whole entries.
//!
//! | declaration | function |
//! |---|---|
//! | `@table basis;` | `basis(i) -> vec4f` |
//! | `@table(write) basis;` | `set_basis(i, entry)` |
//! | `@records cells: Cell;` | `cells(i) -> Cell` |
//! | `@records(write) cells: Cell;` | `set_cells(i, cell)` |

use std::fmt::Write;

use naga::{ArraySize, Handle, ScalarKind, Type, TypeInner};
use wgpu::{BindingType, StorageTextureAccess, TextureViewDimension};

use super::module::Module;

/// Entries in a row of the texture.
pub(super) const WIDTH: usize = 2048;
pub(super) const ENTRY_BYTES: usize = 16;
/// Integers, since their bits pass through any driver unchanged.
pub(super) const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;

const COMPONENTS: &str = "xyzw";

/// A table as a kernel declares it.
#[derive(Debug)]
pub(super) struct Table<'a> {
    pub(super) name: &'a str,
    /// The WGSL type of its records, unless they are plain entries.
    record: Option<&'a str>,
    pub(super) is_written: bool,
}

/// How a record lies in a table.
#[derive(Debug)]
pub(super) struct RecordLayout {
    fields: Vec<Field>,
    entries: usize,
}

/// A number or a vector within a record. WGSL's alignment keeps it within one entry.
#[derive(Debug)]
pub(super) struct Field {
    /// What follows the record's name in WGSL, such as `.gradients[1]`.
    path: String,
    kind: ScalarKind,
    pub(super) first_word: usize,
    pub(super) words: usize,
}

impl<'a> Table<'a> {
    /// None if the line declares no table.
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let (attribute, declaration) = line.strip_suffix(';')?.split_once(' ')?;
        let (name, record) = match attribute {
            "@table" | "@table(write)" => (declaration, None),
            "@records" | "@records(write)" => declaration.split_once(": ").map(|(name, ty)| (name, Some(ty)))?,
            _ => return None,
        };
        Some(Self { name, record, is_written: attribute.ends_with("(write)") })
    }

    pub(super) fn has_records(&self) -> bool {
        self.record.is_some()
    }

    /// The table's function with nothing in it, so that naga can parse the kernel and lay out the record.
    pub(super) fn placeholder(&self) -> String {
        let body = if self.is_written { String::new() } else { format!("return {}();", self.record_type()) };
        format!("{} {{ {body} }}\n", self.signature())
    }

    /// Records need a `module` that has the table's placeholder, and plain entries do not.
    pub(super) fn layout(&self, module: &naga::Module) -> Result<RecordLayout, String> {
        if !self.has_records() {
            let whole = Field { path: String::new(), kind: ScalarKind::Float, first_word: 0, words: 4 };
            return Ok(RecordLayout { fields: vec![whole], entries: 1 });
        }
        let name = self.function_name();
        let mut functions = module.functions.iter().map(|(_, function)| function);
        let function = functions.find(|function| function.name.as_ref() == Some(&name));
        let function = function.ok_or_else(|| format!("there is no function `{name}`"))?;
        let record = function.result.as_ref().map_or_else(|| function.arguments[1].ty, |result| result.ty);
        let bytes = module.types[record].inner.size(module.to_ctx()) as usize;
        Ok(RecordLayout { fields: fields_of(module, record, "", 0)?, entries: bytes.div_ceil(ENTRY_BYTES) })
    }

    /// Appends the texture and the function. If each member of a crowd has its own part, that is `member_rows` high.
    pub(super) fn append_to(
        &self,
        module: &mut Module,
        RecordLayout { fields, entries }: RecordLayout,
        member_rows: Option<usize>,
        reads_storage: bool,
    ) {
        // Declare the texture.
        let texture = format!("{}_texture", self.name);
        let view_dimension = TextureViewDimension::D2;
        let storage = |access| BindingType::StorageTexture { access, format: FORMAT, view_dimension };
        let sampled =
            BindingType::Texture { sample_type: wgpu::TextureSampleType::Uint, view_dimension, multisampled: false };
        let (kind, ty, level) = match (self.is_written, reads_storage) {
            (true, _) => (storage(StorageTextureAccess::WriteOnly), "texture_storage_2d<rgba32uint, write>", ""),
            (false, true) => (storage(StorageTextureAccess::ReadOnly), "texture_storage_2d<rgba32uint, read>", ""),
            (false, false) => (sampled, "texture_2d<u32>", ", 0"),
        };
        module.declare(self.name, kind, &format!("var {texture}: {ty};"));

        // Move each entry of the record between its texel and its fields.
        let first_row = member_rows.map_or(String::new(), |rows| format!(" + crowd_member * {rows}u"));
        let source = &mut module.source;
        let _ = writeln!(source, "{} {{", self.signature());
        if !self.is_written {
            let _ = writeln!(source, "    var record: {};", self.record_type());
        }
        for entry in 0..entries {
            let within: Vec<&Field> = fields.iter().filter(|field| field.first_word / 4 == entry).collect();
            let texel = format!("vec2u(place{entry} % {WIDTH}u, place{entry} / {WIDTH}u{first_row})");
            let _ = writeln!(source, "    let place{entry} = index * {entries}u + {entry}u;");
            if self.is_written {
                let _ = writeln!(source, "    textureStore({texture}, {texel}, {});", packed(&within));
                continue;
            }
            let _ = writeln!(source, "    let entry{entry} = textureLoad({texture}, {texel}{level});");
            for field in within {
                let components = &COMPONENTS[field.first_word % 4..][..field.words];
                let value = cast(&format!("entry{entry}.{components}"), field.words, ScalarKind::Uint, field.kind);
                let _ = writeln!(source, "    record{} = {value};", field.path);
            }
        }
        source.push_str(if self.is_written { "}\n" } else { "    return record;\n}\n" });
    }

    fn record_type(&self) -> &str {
        self.record.unwrap_or("vec4f")
    }

    fn function_name(&self) -> String {
        if self.is_written { format!("set_{}", self.name) } else { self.name.to_owned() }
    }

    fn signature(&self) -> String {
        if self.is_written {
            format!("fn {}(index: u32, record: {})", self.function_name(), self.record_type())
        } else {
            format!("fn {}(index: u32) -> {}", self.function_name(), self.record_type())
        }
    }
}

/// Every number and vector of a value of type `ty`, which lies `offset` bytes into a record, at `path`.
pub(super) fn fields_of(
    module: &naga::Module,
    ty: Handle<Type>,
    path: &str,
    offset: u32,
) -> Result<Vec<Field>, String> {
    let field = |path: String, offset: u32, scalar: naga::Scalar, words: usize| Field {
        path,
        kind: scalar.kind,
        first_word: offset as usize / 4,
        words,
    };
    let mut fields = Vec::new();
    match module.types[ty].inner {
        TypeInner::Scalar(scalar) | TypeInner::Atomic(scalar) if scalar.width == 4 => {
            fields.push(field(path.to_owned(), offset, scalar, 1));
        }
        TypeInner::Vector { size, scalar } if scalar.width == 4 => {
            fields.push(field(path.to_owned(), offset, scalar, size as usize));
        }
        TypeInner::Matrix { columns, rows, scalar } => {
            let stride = 4 * (rows as u32).next_power_of_two();
            let column = |k: u32| field(format!("{path}[{k}]"), offset + k * stride, scalar, rows as usize);
            fields.extend((0..columns as u32).map(column));
        }
        TypeInner::Array { base, size: ArraySize::Constant(length), stride } => {
            for k in 0..length.get() {
                fields.extend(fields_of(module, base, &format!("{path}[{k}]"), offset + k * stride)?);
            }
        }
        TypeInner::Struct { ref members, .. } => {
            for member in members {
                let path = format!("{path}.{}", member.name.as_deref().unwrap_or_default());
                fields.extend(fields_of(module, member.ty, &path, offset + member.offset)?);
            }
        }
        _ => return Err(format!("`record{path}` has a type that a table cannot hold")),
    }
    Ok(fields)
}

/// The WGSL for the entry that holds `fields`, with zeros between them.
fn packed(fields: &[&Field]) -> String {
    let mut parts = Vec::new();
    let mut filled = 0;
    for field in fields {
        let first = field.first_word % 4;
        parts.extend((filled..first).map(|_| "0u".to_owned()));
        parts.push(cast(&format!("record{}", field.path), field.words, field.kind, ScalarKind::Uint));
        filled = first + field.words;
    }
    parts.extend((filled..4).map(|_| "0u".to_owned()));
    format!("vec4u({})", parts.join(", "))
}

/// The WGSL that takes the bits of `value` as so many `words` of another kind.
fn cast(value: &str, words: usize, from: ScalarKind, to: ScalarKind) -> String {
    let scalar = match to {
        _ if from == to => return value.to_owned(),
        ScalarKind::Float => "f32",
        ScalarKind::Sint => "i32",
        _ => "u32",
    };
    if words == 1 { format!("bitcast<{scalar}>({value})") } else { format!("bitcast<vec{words}<{scalar}>>({value})") }
}
