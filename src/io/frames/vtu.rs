//! VTK's XML unstructured grid, with compressed arrays. On its own it holds the last frame.

use std::io::{self, Write};
use std::iter::{repeat, repeat_n};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::{Compression, write::ZlibEncoder};
use glam::DVec3;

use super::{BodyFrame, Frame, FrameWriter, Stage, no_frames};
use crate::Result;
use crate::io::atomic::PendingFile;
use crate::mesh::Mesh;

struct LastFrame {
    file: PendingFile,
    grid: Grid,
    frame: Option<Frame>,
}

pub(super) fn create(path: &Path, stage: &Stage) -> Result<Box<dyn FrameWriter>> {
    Ok(Box::new(LastFrame { file: PendingFile::create(path)?, grid: Grid::of_stage(stage), frame: None }))
}

impl FrameWriter for LastFrame {
    fn needs_stress(&self) -> bool {
        true
    }

    fn write(&mut self, frame: &Frame) -> Result<()> {
        self.frame = Some(frame.clone());
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let frame = self.frame.ok_or_else(no_frames)?;
        self.file.write(|out| self.grid.write(out, Some(&frame)))?;
        self.file.commit()
    }
}

/// The meshes of all bodies as one grid, with what never changes already encoded.
pub(in crate::io) struct Grid {
    rest: Vec<DVec3>,
    cell_counts: Vec<usize>,
    cells: String,
    regions: String,
    bodies: String,
    /// For each named region, a field that gives its number.
    region_names: String,
}

impl Grid {
    pub(super) fn of_stage(stage: &Stage) -> Self {
        Self::new(&stage.bodies.iter().map(|body| &*body.mesh).collect::<Vec<_>>())
    }

    pub(in crate::io) fn new(meshes: &[&Mesh]) -> Self {
        let (mut rest, mut corners, mut ends, mut types) = (vec![], vec![], vec![], Vec::<u8>::new());
        let (mut regions, mut bodies, mut names) = (vec![], vec![], std::collections::BTreeSet::new());
        for (body, mesh) in meshes.iter().enumerate() {
            for cell in mesh.cells() {
                corners.extend(cell.iter().map(|&v| rest.len() as i64 + i64::from(v)));
                ends.push(corners.len() as i64);
                types.push(if mesh.dimension == 2 { 5 } else { 10 });
            }
            rest.extend(&mesh.vertices);
            bodies.extend(repeat_n(body as i32, mesh.cells().len()));
            let (numbers, named) = mesh.region_numbers();
            regions.extend(numbers);
            names.extend(named.into_iter().map(|(name, number)| match meshes.len() {
                1 => (format!("region {name}"), number),
                _ => (format!("body {body} region {name}"), number),
            }));
        }
        Self {
            rest,
            cell_counts: meshes.iter().map(|mesh| mesh.cells().len()).collect(),
            cells: array("connectivity", "Int64", 1, &corners)
                + &array("offsets", "Int64", 1, &ends)
                + &array("types", "UInt8", 1, &types),
            regions: array("region", "Int32", 1, &regions),
            bodies: array("body", "Int32", 1, &bodies),
            region_names: names.iter().map(|(name, number)| array(name, "Int32", 1, &[*number])).collect(),
        }
    }

    /// Writes the grid in the state of `frame`, or else at rest and with no fields but the regions.
    pub(in crate::io) fn write(&self, out: &mut dyn Write, frame: Option<&Frame>) -> io::Result<()> {
        let order = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
        writeln!(out, "<?xml version=\"1.0\"?>")?;
        write!(out, "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{order}\"")?;
        writeln!(out, " header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n<UnstructuredGrid>")?;
        let time = frame.map_or(String::new(), |frame| array("TimeValue", "Float64", 1, &[frame.time]));
        writeln!(out, "<FieldData>\n{time}{}</FieldData>", self.region_names)?;
        let cells: usize = self.cell_counts.iter().sum();
        writeln!(out, "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">", self.rest.len())?;
        let points: Vec<DVec3> = match frame {
            Some(frame) => frame.bodies.iter().flat_map(|body| &body.positions).map(|&p| p.into()).collect(),
            None => self.rest.clone(),
        };
        writeln!(out, "<Points>\n{}</Points>", array("Points", "Float64", 3, &points))?;
        writeln!(out, "<Cells>\n{}</Cells>", self.cells)?;
        match frame {
            Some(frame) => self.write_fields(out, frame, &points)?,
            None => writeln!(out, "<CellData>\n{}</CellData>", self.regions)?,
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn write_fields(&self, out: &mut dyn Write, frame: &Frame, points: &[DVec3]) -> io::Result<()> {
        let displacements: Vec<_> = points.iter().zip(&self.rest).map(|(p, rest)| (*p - *rest).as_vec3()).collect();
        let vertex_counts: Vec<usize> = frame.bodies.iter().map(|body| body.positions.len()).collect();

        // The fields of the points.
        writeln!(out, "<PointData Vectors=\"displacement\">")?;
        write!(out, "{}", array("displacement", "Float32", 3, &displacements))?;
        write!(out, "{}", field("velocity", frame, &vertex_counts, |body| &body.velocities))?;
        write!(out, "{}", field("contact_force", frame, &vertex_counts, |body| &body.contact_forces))?;
        writeln!(out, "</PointData>")?;

        // The fields of the cells.
        writeln!(out, "<CellData Scalars=\"von_mises\" Tensors=\"stress\">")?;
        write!(out, "{}", field("von_mises", frame, &self.cell_counts, |body| body.von_mises.as_chunks::<1>().0))?;
        write!(out, "{}", field("stress", frame, &self.cell_counts, |body| &body.stresses))?;
        writeln!(out, "{}{}</CellData>", self.regions, self.bodies)
    }
}

/// The `values` of all bodies as one array in single precision. A body that has none gets its count of zeros.
fn field<const N: usize>(name: &str, frame: &Frame, counts: &[usize], values: fn(&BodyFrame) -> &[[f64; N]]) -> String
where
    [f32; N]: bytemuck::Pod,
{
    let mut tuples: Vec<[f32; N]> = Vec::new();
    for (body, &count) in frame.bodies.iter().zip(counts) {
        let known = values(body).iter().map(|tuple| tuple.map(|x| x as f32));
        tuples.extend(known.chain(repeat([0.0; N])).take(count));
    }
    array(name, "Float32", N, &tuples)
}

/// A `DataArray` element: a header of block sizes, then zlib blocks, each part in base64.
fn array<T: bytemuck::Pod>(name: &str, kind: &str, components: usize, values: &[T]) -> String {
    const BLOCK: usize = 1 << 20;
    let bytes: &[u8] = bytemuck::cast_slice(values);
    let mut header = [bytes.len().div_ceil(BLOCK), BLOCK, bytes.len() % BLOCK].map(|size| size as u64).to_vec();
    if bytes.len() < BLOCK {
        header[1] = bytes.len() as u64;
    }
    let mut packed = Vec::new();
    for block in bytes.chunks(BLOCK) {
        let start = packed.len();
        let mut encoder = ZlibEncoder::new(&mut packed, Compression::fast());
        encoder.write_all(block).and_then(|()| encoder.finish()).expect("writing to memory cannot fail");
        header.push((packed.len() - start) as u64);
    }
    let shape = if components > 1 { format!(" NumberOfComponents=\"{components}\"") } else { String::new() };
    format!(
        "<DataArray type=\"{kind}\" Name=\"{}\"{shape} NumberOfTuples=\"{}\" format=\"binary\">{}{}</DataArray>\n",
        escape(name),
        values.len(),
        BASE64_STANDARD.encode(bytemuck::cast_slice::<u64, u8>(&header)),
        BASE64_STANDARD.encode(packed)
    )
}

/// Makes `text` safe in an XML attribute. XML has no way to write most control characters.
pub(super) fn escape(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => format!("&#{};", c as u32),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => "_".into(),
        _ => c.into(),
    });
    escaped.collect()
}
