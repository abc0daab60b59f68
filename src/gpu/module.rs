//! A whole WGSL module, and the variables in it that the host binds.

use std::fmt::Write;

/// A variable that the host binds, by its name.
#[derive(Debug)]
pub(super) struct Binding {
    pub(super) name: String,
    pub(super) index: u32,
    pub(super) kind: wgpu::BindingType,
}

#[derive(Debug, Default)]
pub(super) struct Module {
    pub(super) source: String,
    pub(super) bindings: Vec<Binding>,
}

impl Module {
    /// Gives `name` the next binding of group 0, and returns its index.
    pub(super) fn bind(&mut self, name: &str, kind: wgpu::BindingType) -> u32 {
        let index = self.bindings.last().map_or(0, |last| last.index + 1);
        self.bindings.push(Binding { name: name.to_owned(), index, kind });
        index
    }

    /// Appends the declaration of a `variable` that is bound to what the host calls `name`.
    pub(super) fn declare(&mut self, name: &str, kind: wgpu::BindingType, variable: &str) {
        let index = self.bind(name, kind);
        let _ = writeln!(self.source, "@group(0) @binding({index}) {variable}");
    }
}

pub(super) fn buffer_binding(ty: wgpu::BufferBindingType) -> wgpu::BindingType {
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

pub(super) fn parse(source: &str) -> Result<naga::Module, String> {
    naga::front::wgsl::parse_str(source).map_err(|cause| cause.emit_to_string(source))
}
