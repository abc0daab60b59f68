//! `supple mesh`

use std::path::PathBuf;

use supple::io::{Geometry, read_geometry, write_mesh};
use supple::mesh::tetrahedralize;
use supple::{Error, Result};

use crate::console::Report;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A surface to fill, or a volume mesh to convert
    surface: PathBuf,
    /// The volume mesh, by its extension: .msh .mesh .vtu .vtk .veg .node
    #[arg(long, value_name = "VOLUME")]
    out: PathBuf,
    /// About how many tetrahedra; by default 5000, or more where thin walls need them
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let blame = |cause: &str| Error::Input(format!("{}: {cause}", arguments.surface.display()));
    let mesh = match read_geometry(&arguments.surface)? {
        Geometry::Surface(surface) => {
            tetrahedralize(&surface, arguments.cells).map_err(|error| blame(&error.to_string()))?
        }
        Geometry::Volume(_) if arguments.cells.is_some() => {
            return Err(blame("it has cells already, so `--cells` does not apply"));
        }
        Geometry::Volume(mesh) => mesh,
    };
    write_mesh(&arguments.out, &mesh)?;
    let mut report = crate::inspect::mesh(&mesh);
    report.lines.push(format!("wrote {}", arguments.out.display()));
    Ok(report)
}
