//! Volume meshes written for other tools.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use super::atomic::ClosedFile;
use super::frames::by_extension;
use super::frames::vtu::Grid;
use super::text::word;
use crate::Result;
use crate::mesh::Mesh;

type Writer = fn(&mut dyn Write, &Mesh) -> io::Result<()>;
/// The extension and writer of a format's second file.
type Twin = Option<(&'static str, Writer)>;

/// Writes `mesh` in the format of `path`'s extension, with positions exact and regions kept.
///
/// The formats are Gmsh `.msh`, MEDIT `.mesh`, `.vtu`, legacy `.vtk`, Vega `.veg` (3D only), and
/// TetGen's `.node` and `.ele`, either of which writes both.
pub fn write_mesh(path: impl AsRef<Path>, mesh: &Mesh) -> Result<()> {
    let path = path.as_ref();
    let formats: [(&str, (Writer, Twin)); 7] = [
        ("msh", (gmsh, None)),
        ("mesh", (medit, None)),
        ("vtu", (|out, mesh| Grid::new(&[mesh]).write(out, None), None)),
        ("vtk", (vtk, None)),
        ("veg", (vega, None)),
        ("node", (tetgen_nodes, Some(("ele", tetgen_cells)))),
        ("ele", (tetgen_cells, Some(("node", tetgen_nodes)))),
    ];
    let (write, twin) = by_extension(&formats, path)?;
    if mesh.dimension == 2 && path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("veg")) {
        return Err(crate::Error::input("Vega's format cannot hold a 2D mesh").at(path.display()));
    }
    let file = ClosedFile::new(path, |out| write(out, mesh))?;
    if let Some((extension, write)) = twin {
        ClosedFile::new(&path.with_extension(extension), |out| write(out, mesh))?.commit()?;
    }
    file.commit()
}

fn spaced(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

/// The first `columns` coordinates of each vertex, in the fewest digits that read back the same.
fn vertex_rows(mesh: &Mesh, columns: usize) -> impl Iterator<Item = String> {
    mesh.vertices().iter().map(move |p| spaced(p[..columns].iter().map(|x| format!("{x:?}"))))
}

/// The vertices of each cell, counted from `base`.
fn cell_rows(mesh: &Mesh, base: u32) -> impl Iterator<Item = String> {
    mesh.cells().map(move |cell| spaced(cell.iter().map(|v| v + base)))
}

fn write_numbered(out: &mut dyn Write, rows: impl Iterator<Item = String>) -> io::Result<()> {
    rows.zip(1u64..).try_for_each(|(row, number)| writeln!(out, "{number} {row}"))
}

fn gmsh(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    let (regions, names) = mesh.region_numbers();
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat")?;
    if !names.is_empty() {
        writeln!(out, "$PhysicalNames\n{}", names.len())?;
        for (name, number) in names {
            let name = name.replace(|c: char| c.is_control() || "\"\\".contains(c), "_");
            writeln!(out, "{} {number} \"{name}\"", mesh.dimension)?;
        }
        writeln!(out, "$EndPhysicalNames")?;
    }
    writeln!(out, "$Nodes\n{}", mesh.vertices.len())?;
    write_numbered(out, vertex_rows(mesh, 3))?;
    writeln!(out, "$EndNodes\n$Elements\n{}", regions.len())?;
    let kind = if mesh.dimension == 2 { 2 } else { 4 };
    write_numbered(
        out,
        cell_rows(mesh, 1).zip(regions).map(|(row, tag)| format!("{kind} 2 {tag} {} {row}", tag.max(1))),
    )?;
    writeln!(out, "$EndElements")
}

fn medit(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    writeln!(out, "MeshVersionFormatted 2\nDimension {}\nVertices\n{}", mesh.dimension, mesh.vertices.len())?;
    vertex_rows(mesh, mesh.dimension).try_for_each(|row| writeln!(out, "{row} 0"))?;
    writeln!(out, "{}\n{}", if mesh.dimension == 2 { "Triangles" } else { "Tetrahedra" }, mesh.cells().len())?;
    cell_rows(mesh, 1).zip(mesh.region_numbers().0).try_for_each(|(row, region)| writeln!(out, "{row} {region}"))?;
    writeln!(out, "End")
}

fn vtk(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    let (count, corners) = (mesh.cells().len(), mesh.dimension + 1);
    writeln!(out, "# vtk DataFile Version 3.0\nSupple mesh\nASCII\nDATASET UNSTRUCTURED_GRID")?;
    writeln!(out, "POINTS {} double", mesh.vertices.len())?;
    vertex_rows(mesh, 3).try_for_each(|row| writeln!(out, "{row}"))?;
    writeln!(out, "CELLS {count} {}", count * (corners + 1))?;
    cell_rows(mesh, 0).try_for_each(|row| writeln!(out, "{corners} {row}"))?;
    write!(out, "CELL_TYPES {count}\n{}", if mesh.dimension == 2 { "5\n" } else { "10\n" }.repeat(count))?;
    writeln!(out, "CELL_DATA {count}\nSCALARS region int 1\nLOOKUP_TABLE default")?;
    mesh.region_numbers().0.iter().try_for_each(|region| writeln!(out, "{region}"))
}

fn vega(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    writeln!(out, "*VERTICES\n{} 3 0 0", mesh.vertices.len())?;
    write_numbered(out, vertex_rows(mesh, 3))?;
    writeln!(out, "\n*ELEMENTS\nTET\n{} 4 0", mesh.cells().len())?;
    write_numbered(out, cell_rows(mesh, 1))?;
    for (name, cells) in &mesh.regions {
        writeln!(out, "\n*SET {}", word(name))?;
        cells.chunks(8).try_for_each(|row| writeln!(out, "{}", spaced(row.iter().map(|c| format!("{},", c + 1)))))?;
    }
    for (index, material) in mesh.materials.iter().enumerate() {
        // The format needs a density, and this is Vega's own default.
        let density = material.density.unwrap_or(1000.0);
        writeln!(out, "\n*MATERIAL material{index}\nENU, {density}, {}, {}", material.young, material.poisson)?;
        writeln!(out, "\n*REGION\n{}, material{index}", material.region.as_deref().map_or("allElements".into(), word))?;
    }
    Ok(())
}

fn tetgen_nodes(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    writeln!(out, "{} {} 0 0", mesh.vertices.len(), mesh.dimension)?;
    write_numbered(out, vertex_rows(mesh, mesh.dimension))
}

fn tetgen_cells(out: &mut dyn Write, mesh: &Mesh) -> io::Result<()> {
    let tagged = !mesh.regions.is_empty();
    writeln!(out, "{} {} {}", mesh.cells().len(), mesh.dimension + 1, u8::from(tagged))?;
    let rows = cell_rows(mesh, 1).zip(mesh.region_numbers().0);
    write_numbered(out, rows.map(|(row, region)| if tagged { format!("{row} {region}") } else { row }))
}
