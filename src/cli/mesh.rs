//! `supple mesh`

use std::path::PathBuf;

use crate::io::{Geometry, read_geometry, write_mesh};
use crate::mesh::{tetrahedralize, tetrahedralize_uniformly};
use crate::{Error, Result};

use crate::cli::console::Report;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A surface to fill, or a volume mesh to convert
    surface: PathBuf,
    /// The volume mesh, by its extension: .msh .mesh .vtu .vtk .veg .node
    #[arg(long, value_name = "VOLUME")]
    out: PathBuf,
    /// About how many tetrahedra; by default 5000, or more where thin features need them
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// Keep cells of one size, even where they close a gap or thicken a wall
    #[arg(long)]
    no_refine: bool,
}

pub(crate) fn main(arguments: &Arguments) -> Result<Report> {
    let blame = |cause: &str| Error::Input(format!("{}: {cause}", arguments.surface.display()));
    let mesh = match read_geometry(&arguments.surface)? {
        Geometry::Surface(surface) => {
            let fill = if arguments.no_refine { tetrahedralize_uniformly } else { tetrahedralize };
            fill(&surface, arguments.cells).map_err(|error| blame(&error.to_string()))?
        }
        Geometry::Volume(_) if arguments.cells.is_some() => {
            return Err(blame("it has cells already, so `--cells` does not apply"));
        }
        Geometry::Volume(_) if arguments.no_refine => {
            return Err(blame("it has cells already, so `--no-refine` does not apply"));
        }
        Geometry::Volume(mesh) => mesh,
    };
    write_mesh(&arguments.out, &mesh)?;
    let mut report = crate::cli::inspect::mesh(&mesh);
    report.lines.push(format!("wrote {}", arguments.out.display()));
    Ok(report)
}
