//! A run as CSV, with a row for each step. It has six columns for the force on each collider, pin and spring, four for
//! the energy, two for each actuator, and thirteen for each free collider.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Actuation, Error, Result, Simulation};
use tempfile::NamedTempFile;

/// It takes its name only when it is finished.
pub(crate) struct ForceTable {
    path: PathBuf,
    file: BufWriter<NamedTempFile>,
}

impl ForceTable {
    pub(crate) fn create(path: &Path, simulation: &mut Simulation) -> Result<Self> {
        let header: Vec<String> = columns(simulation)?.iter().map(|(name, _)| field(name)).collect();
        let mut table = Self { path: path.to_owned(), file: BufWriter::new(hidden_beside(path)?) };
        table.row(&header).map(|()| table)
    }

    pub(crate) fn write(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.row(&columns(simulation)?.iter().map(|(_, number)| format!("{number:.8e}")).collect::<Vec<_>>())
    }

    pub(crate) fn finish(self) -> Result<()> {
        let file = self.file.into_inner().map_err(|error| failed(&self.path, error.into_error()))?;
        file.persist(&self.path).map(drop).map_err(|error| failed(&self.path, error.error))
    }

    fn row(&mut self, fields: &[String]) -> Result<()> {
        writeln!(self.file, "{}", fields.join(",")).map_err(|source| failed(&self.path, source))
    }
}

/// The name of each column, with its number after the last step.
fn columns(simulation: &mut Simulation) -> Result<Vec<(String, f64)>> {
    let mut columns = vec![("time".to_owned(), simulation.time())];
    let several = simulation.bodies().len() > 1;
    let mut add = |body: Option<&str>, name: &str, quantities: &[&str], numbers: &[f64]| {
        for (quantity, &number) in quantities.iter().zip(numbers) {
            let words = [body.filter(|_| several).unwrap_or_default(), name, quantity];
            columns.push((words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "), number));
        }
    };

    for reaction in simulation.reactions()? {
        let numbers = [reaction.force, reaction.torque].concat();
        add(reaction.body.as_deref(), &reaction.name, &["fx", "fy", "fz", "tx", "ty", "tz"], &numbers);
    }
    let energy = simulation.statistics()?.energy.unwrap_or_default();
    let energies = [energy.kinetic, energy.elastic, energy.potential, energy.work.unwrap_or(f64::NAN)];
    add(None, "", &["kinetic", "elastic", "potential", "work"], &energies);
    for state in simulation.actuators()? {
        match state.actuation {
            Actuation::Pressure { pressure, volume } => {
                add(Some(&state.body), &state.name, &["pressure", "volume"], &[pressure, volume]);
            }
            Actuation::Cable { tension, length } => {
                add(Some(&state.body), &state.name, &["tension", "length"], &[tension, length]);
            }
        }
    }
    for state in simulation.free_colliders()? {
        add(None, &state.name, &["x", "y", "z"], &state.position);
        add(None, &state.name, &["qx", "qy", "qz", "qw"], &state.rotation);
        add(
            None,
            &state.name,
            &["vx", "vy", "vz", "wx", "wy", "wz"],
            &[state.velocity, state.angular_velocity].concat(),
        );
    }
    Ok(columns)
}

/// A file that can take the name `path` once it is whole.
pub(crate) fn hidden_beside(path: &Path) -> Result<NamedTempFile> {
    #[cfg_attr(not(unix), expect(unused_mut))]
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
