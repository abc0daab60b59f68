//! The files under `kernels/`, and their imports.
//!
//! A line `#import lib/svd` brings in that file once. A line `#import $START` brings in the file that the host has
//! chosen for `START`.

use std::collections::BTreeMap;

/// Name and text of every kernel file.
pub(super) const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/kernels.rs"));

/// The file that the host has chosen for each hook.
pub(super) type Hooks = BTreeMap<&'static str, &'static str>;

pub(super) fn text_of(name: &str) -> Result<&'static str, String> {
    let file = FILES.iter().find(|file| file.0 == name);
    file.map(|file| file.1).ok_or_else(|| format!("there is no file `kernels/{name}.wgsl`"))
}

/// The lines of `text`, with each import replaced by the lines of its file.
pub(super) fn resolve<'a>(text: &'a str, hooks: &Hooks) -> Result<Vec<&'a str>, String> {
    let mut lines = Vec::new();
    append(text, hooks, &mut lines, &mut Vec::new())?;
    Ok(lines)
}

fn append<'a>(
    text: &'a str,
    hooks: &Hooks,
    lines: &mut Vec<&'a str>,
    imported: &mut Vec<&'a str>,
) -> Result<(), String> {
    for line in text.lines() {
        let Some(import) = line.strip_prefix("#import ") else {
            lines.push(line);
            continue;
        };
        let name = match import.strip_prefix('$') {
            Some(hook) => hooks.get(hook).ok_or_else(|| format!("no file was chosen for `{import}`"))?,
            None => import,
        };
        if !imported.contains(&name) {
            imported.push(name);
            append(text_of(name)?, hooks, lines, imported)?;
        }
    }
    Ok(())
}
