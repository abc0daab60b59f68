//! Joins the files under `kernels/` into one WGSL module.
//!
//! A file may use two things that are not WGSL: a line `#import lib/svd` brings in that file once, and `@bind`
//! before a variable gives it the next binding of group 0.

use std::collections::BTreeMap;
use std::fmt::Write;

/// Name and text of every kernel file.
pub(super) const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/kernels.rs"));

/// The WGSL constants that specialise a kernel.
#[derive(Clone, Debug, Default)]
pub(crate) struct Constants(BTreeMap<&'static str, String>);

impl Constants {
    pub(crate) fn count(mut self, name: &'static str, value: usize) -> Self {
        self.0.insert(name, format!("{value}u"));
        self
    }

    pub(crate) fn flag(mut self, name: &'static str, value: bool) -> Self {
        self.0.insert(name, value.to_string());
        self
    }
}

/// A variable that the host binds, by its name.
#[derive(Debug)]
pub(super) struct Binding {
    pub(super) name: String,
    pub(super) kind: wgpu::BindingType,
}

#[derive(Debug, Default)]
pub(super) struct Module {
    pub(super) source: String,
    pub(super) bindings: Vec<Binding>,
}

/// `text` with each file that it imports, once.
pub(super) fn resolve(text: &str) -> String {
    fn append<'a>(text: &'a str, source: &mut String, imported: &mut Vec<&'a str>) {
        for line in text.lines() {
            match line.strip_prefix("#import ") {
                Some(name) if imported.contains(&name) => {}
                Some(name) => {
                    imported.push(name);
                    let file = FILES.iter().find(|file| file.0 == name);
                    append(file.map_or("const_assert(false);", |file| file.1), source, imported);
                }
                None => source.extend([line, "\n"]),
            }
        }
    }
    let mut source = String::new();
    append(text, &mut source, &mut Vec::new());
    source
}

impl Module {
    /// From text whose imports are resolved.
    pub(super) fn compose(text: &str, constants: &Constants) -> Self {
        let mut module = Self::default();
        for line in text.lines() {
            if let Some(variable) = line.strip_prefix("@bind ") {
                let _ = writeln!(module.source, "@group(0) @binding({}) {variable}", module.bindings.len());
                module.bindings.push(Binding::parse(variable));
            } else {
                let _ = writeln!(module.source, "{line}");
            }
        }
        // Unused constants stay out, so that bodies of different sizes share what they can.
        for (name, value) in constants.0.iter() {
            if module.source.contains(name) {
                let _ = writeln!(module.source, "const {name} = {value};");
            }
        }
        module
    }
}

impl Binding {
    pub(super) fn parse(variable: &str) -> Self {
        use wgpu::{BufferBindingType, StorageTextureAccess, TextureFormat};
        let (declaration, ty) = variable.split_once(':').unwrap_or_default();
        let buffer = |ty| wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let kind = if declaration.contains("<uniform>") {
            buffer(BufferBindingType::Uniform)
        } else if declaration.contains("<storage") {
            buffer(BufferBindingType::Storage { read_only: !declaration.contains("read_write") })
        } else {
            let writes = ty.contains("Writer");
            wgpu::BindingType::StorageTexture {
                access: if writes { StorageTextureAccess::WriteOnly } else { StorageTextureAccess::ReadOnly },
                format: if ty.contains("Index") { TextureFormat::Rgba32Uint } else { TextureFormat::Rgba32Float },
                view_dimension: wgpu::TextureViewDimension::D2,
            }
        };
        Self { name: declaration.rsplit(' ').next().unwrap_or_default().to_owned(), kind }
    }
}
