//! VTK's XML formats: unstructured grids (`.vtu`) and polygonal data (`.vtp`).

use glam::DVec3;

use super::contents::Contents;
use super::number::INT;
use super::vtk_cells::{Cells, POLY_TYPES, is_label};
use super::vtu_arrays::Arrays;
use super::xml::{self, Tag};
use crate::Result;

const POLY_SECTIONS: [&str; 4] = ["Verts", "Lines", "Polys", "Strips"];

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let tags = xml::parse(bytes, "AppendedData")?;
    let root = &tags[0];
    if !root.is("VTKFile") {
        return Err(root.place.expected("<VTKFile>", Some(root.name)));
    }
    if !matches!(root.setting("type").as_str(), "unstructuredgrid" | "polydata") {
        return Err(root.place.expected("the type UnstructuredGrid or PolyData", Some(&root.setting("type"))));
    }
    let mut decoder = Arrays::new(&tags, bytes.len())?;
    let mut contents = Contents::default();
    let starts: Vec<usize> = (0..tags.len()).filter(|&k| tags[k].is("Piece")).chain([tags.len()]).collect();
    for range in starts.windows(2) {
        let arrays = tags[range[0]..range[1]].iter().filter(|tag| tag.is("DataArray"));
        let arrays = arrays.filter_map(|array| Some((&tags[array.parent?], array))).collect();
        Piece { tag: &tags[range[0]], arrays }.read(&mut decoder, &mut contents)?;
    }
    // Pieces repeat the points that they share.
    contents.has_seams = starts.len() > 2;
    Ok(contents)
}

struct Piece<'a> {
    tag: &'a Tag<'a>,
    /// Each array with the section that it is in.
    arrays: Vec<(&'a Tag<'a>, &'a Tag<'a>)>,
}

impl Piece<'_> {
    fn count(&self, section: &str) -> Result<usize> {
        let name = format!("NumberOf{section}");
        self.tag.attribute(&name).map_or(Ok(0), |mut value| value.count(INT, &name))
    }

    fn find(&self, section: &str, wanted: impl Fn(&Tag) -> bool) -> Option<&Tag<'_>> {
        self.arrays.iter().find(|(parent, array)| parent.is(section) && wanted(array)).map(|found| found.1)
    }

    fn labels(&self, decoder: &mut Arrays, section: &str, count: usize) -> Result<Vec<f64>> {
        let is_scalar = |array: &Tag| matches!(array.setting("NumberOfComponents").as_str(), "" | "1");
        let is_number = |array: &Tag| !matches!(array.setting("type").as_str(), "string" | "bit");
        let array =
            self.find(section, |array| is_scalar(array) && is_number(array) && is_label(&array.setting("Name")));
        array.map_or(Ok(Vec::new()), |array| decoder.read(array, count))
    }

    fn read(&self, decoder: &mut Arrays, contents: &mut Contents) -> Result<()> {
        let (first, points) = (contents.vertices.len(), self.count("Points")?);
        if points > 0 {
            let array = self.find("Points", |_| true).ok_or_else(|| self.tag.place.error("<Points> is missing"))?;
            let width = if array.setting("NumberOfComponents") == "2" { 2 } else { 3 };
            let point = |p: &[f64]| DVec3::new(p[0], p[1], p.get(2).copied().unwrap_or(0.0));
            contents.vertices.extend(decoder.read(array, points * width)?.chunks_exact(width).map(point));
        }
        contents.label_vtk_points(first, &self.labels(decoder, "PointData", points)?);

        let sections = POLY_SECTIONS.into_iter().zip(POLY_TYPES.map(Some)).chain([("Cells", None)]);
        let cells: Vec<Cells> = sections.map(|(name, kind)| self.cells(decoder, name, kind)).collect::<Result<_>>()?;
        let mut labels =
            self.labels(decoder, "CellData", cells.iter().map(|cells| cells.ends.len()).sum())?.into_iter();
        let pushed = cells.iter().try_for_each(|cells| contents.push_vtk_cells(cells, first, &mut labels));
        pushed.map_err(|error| self.tag.place.error(format!("in this piece, {error}")))
    }

    /// The cells of `section`, which are of one `kind` or else list their types.
    fn cells(&self, decoder: &mut Arrays, section: &str, kind: Option<u8>) -> Result<Cells> {
        let count = self.count(section)?;
        if count == 0 {
            return Ok(Cells::default());
        }
        let mut array = |name: &str, length: usize| match self.find(section, |array| array.setting("Name") == name) {
            Some(array) => decoder.read(array, length),
            None => Err(self.tag.place.error(format!("the array {name:?} of <{section}> is missing"))),
        };
        let ends = array("offsets", count)?;
        let connectivity = array("connectivity", ends[count - 1] as usize)?;
        let types = kind.map_or_else(|| array("types", count), |kind| Ok(vec![kind.into(); count]))?;
        Ok(Cells { connectivity, ends, types })
    }
}
