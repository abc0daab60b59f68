//! Turns a kernel's file into one WGSL module.
//!
//! Besides its [imports](super::files) and [tables](super::table), a file may put `@bind` before a variable, which
//! binds the buffer of that name. Constants in capitals come from the host.

use std::collections::BTreeMap;
use std::fmt::Write;

use wgpu::BufferBindingType;

use super::files::{Hooks, resolve};
use super::module::{Module, buffer_binding, parse};
use super::table::Table;

/// The WGSL constants and the imports that specialise a kernel.
#[derive(Clone, Debug, Default)]
pub(crate) struct Constants {
    values: BTreeMap<&'static str, String>,
    hooks: Hooks,
}

impl Constants {
    pub(crate) fn count(mut self, name: &'static str, value: usize) -> Self {
        self.values.insert(name, format!("{value}u"));
        self
    }

    pub(crate) fn number(mut self, name: &'static str, value: f64) -> Self {
        self.values.insert(name, format!("{:e}f", value as f32));
        self
    }

    pub(crate) fn flag(mut self, name: &'static str, value: bool) -> Self {
        self.values.insert(name, value.to_string());
        self
    }

    /// Has the line `#import $HOOK` bring in `kernels/FILE.wgsl`.
    pub(crate) fn import(mut self, hook: &'static str, file: &'static str) -> Self {
        self.hooks.insert(hook, file);
        self
    }
}

/// What a module depends on besides its constants.
#[derive(Debug, Default)]
pub(super) struct Target {
    /// Whether [`for_crowd`](super::crowd::for_crowd) will take the module.
    pub(super) is_crowd: bool,
    /// The rows that each member has of a table, if the members do not share it.
    pub(super) member_rows: BTreeMap<&'static str, usize>,
    /// Tables are read as storage textures until a kernel has this many, counting those that it writes.
    pub(super) most_storage_tables: usize,
}

/// The index of the member of the crowd that a workgroup works for. Any function of a kernel may use it.
pub(super) const MEMBER: &str = "crowd_member";

pub(super) fn compose(text: &str, constants: &Constants, target: &Target) -> Result<Module, String> {
    // Join the files, bind their buffers, and set their tables aside.
    let mut module = Module::default();
    let mut tables = Vec::new();
    for line in resolve(text, &constants.hooks)? {
        if let Some(variable) = line.strip_prefix("@bind ") {
            declare_buffer(&mut module, variable)?;
        } else if let Some(table) = Table::parse(line) {
            tables.push(table);
        } else {
            let _ = writeln!(module.source, "{line}");
        }
    }

    // Unused constants stay out, so that bodies of different sizes share what they can.
    for (name, value) in &constants.values {
        if module.source.contains(name) {
            let _ = writeln!(module.source, "const {name} = {value};");
        }
    }
    if target.is_crowd {
        let _ = writeln!(module.source, "var<private> {MEMBER}: u32;");
    } else {
        let _ = writeln!(module.source, "const {MEMBER} = 0u;");
    }

    // Have naga lay out the records, and write each table's function from that.
    let mut parsed = naga::Module::default();
    if tables.iter().any(Table::has_records) {
        let placeholders: String = tables.iter().map(Table::placeholder).collect();
        parsed = parse(&format!("{}{placeholders}", module.source))?;
    }
    tables.sort_by_key(|table| !table.is_written);
    for (index, table) in tables.iter().enumerate() {
        let member_rows = target.member_rows.get(table.name).copied();
        table.append_to(&mut module, table.layout(&parsed)?, member_rows, index < target.most_storage_tables);
    }
    Ok(module)
}

/// `variable` is such as `var<storage, read_write> nodes: array<Node>;`.
fn declare_buffer(module: &mut Module, variable: &str) -> Result<(), String> {
    let declaration = variable.split_once(':').and_then(|(declaration, _)| declaration.rsplit_once(' '));
    let (name, kind) = match declaration {
        Some(("var<uniform>", name)) => (name, BufferBindingType::Uniform),
        Some(("var<storage>", name)) => (name, BufferBindingType::Storage { read_only: true }),
        Some(("var<storage, read_write>", name)) => (name, BufferBindingType::Storage { read_only: false }),
        _ => return Err(format!("`@bind {variable}` is no buffer")),
    };
    module.declare(name, buffer_binding(kind), variable);
    Ok(())
}
