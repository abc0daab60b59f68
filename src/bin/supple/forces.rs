//! The forces on colliders, pins and springs as CSV: a row for each step, six columns for each of them, and
//! then four for the energy.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use supple::{Error, Reaction, Result, Simulation};
use tempfile::NamedTempFile;

/// It takes its name only when it is finished.
pub(crate) struct ForceTable {
    path: PathBuf,
    file: BufWriter<NamedTempFile>,
}

impl ForceTable {
    pub(crate) fn create(path: &Path, simulation: &mut Simulation) -> Result<Self> {
        let mut header = vec!["time".to_owned()];
        let several = simulation.bodies().len() > 1;
        for Reaction { name, body, .. } in simulation.reactions()? {
            let name = body.filter(|_| several).map_or(name.clone(), |body| format!("{body} {name}"));
            header.extend(["fx", "fy", "fz", "tx", "ty", "tz"].map(|column| field(&format!("{name} {column}"))));
        }
        header.extend(["kinetic", "elastic", "potential", "work"].map(String::from));
        let mut table = Self { path: path.to_owned(), file: BufWriter::new(hidden_beside(path)?) };
        table.row(&header).map(|()| table)
    }

    pub(crate) fn write(&mut self, simulation: &mut Simulation) -> Result<()> {
        let mut numbers = vec![simulation.time()];
        numbers.extend(
            simulation.reactions()?.into_iter().flat_map(|reaction| [reaction.force, reaction.torque]).flatten(),
        );
        let energy = simulation.statistics()?.energy.unwrap_or_default();
        numbers.extend([energy.kinetic, energy.elastic, energy.potential, energy.work.unwrap_or(f64::NAN)]);
        self.row(&numbers.iter().map(|number| format!("{number:.8e}")).collect::<Vec<_>>())
    }

    pub(crate) fn finish(self) -> Result<()> {
        let file = self.file.into_inner().map_err(|error| failed(&self.path, error.into_error()))?;
        file.persist(&self.path).map(drop).map_err(|error| failed(&self.path, error.error))
    }

    fn row(&mut self, fields: &[String]) -> Result<()> {
        writeln!(self.file, "{}", fields.join(",")).map_err(|source| failed(&self.path, source))
    }
}

/// A file that can take the name `path` once it is whole.
pub(crate) fn hidden_beside(path: &Path) -> Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.tempfile_in(path.with_file_name(".")).map_err(|source| failed(path, source))
}

fn failed(path: &Path, source: std::io::Error) -> Error {
    Error::Write { path: path.to_owned(), source }
}

/// Quotes a name where it needs it, and keeps a spreadsheet from taking it for a formula.
fn field(name: &str) -> String {
    let name = if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() };
    if name.contains([',', '"', '\n', '\r']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}
