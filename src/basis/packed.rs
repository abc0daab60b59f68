//! Fields over a body that are kept in 16 bits. Their rounding is a strain of about 1e-3 of that which they make.

use std::ops::Range;

use faer::Mat;
use glam::{DMat3, DVec3, UVec2, UVec4};

use crate::Result;
use crate::io::{Archive, damaged};
use crate::world::Solid;

/// In the mesh's own axes, so that they serve the body however it is placed.
#[derive(Clone, Debug)]
pub(crate) struct PackedFields {
    vertices: usize,
    dimension: usize,
    /// By field, vertex and axis.
    steps: Vec<i16>,
    /// The length of a step of each field.
    pub(crate) units: Vec<f32>,
}

impl PackedFields {
    pub(crate) fn empty(body: &Solid) -> Self {
        Self { vertices: body.masses.len(), dimension: body.dimension(), steps: Vec::new(), units: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.units.len()
    }

    /// Appends the columns of `fields`, which are in the world's axes at rest.
    pub(crate) fn extend(&mut self, body: &Solid, fields: &Mat<f64>) {
        let to_mesh = DMat3::from_quat(body.rotation.conjugate());
        for column in 0..fields.ncols() {
            let vectors: &[DVec3] = bytemuck::cast_slice(fields.col_as_slice(column));
            let longest = vectors.iter().map(|vector| vector.length()).fold(1e-30, f64::max);
            let unit = (longest / f64::from(i16::MAX - 1)) as f32;
            for vector in vectors {
                let steps = (to_mesh * vector / f64::from(unit)).round().to_array();
                self.steps.extend(steps[..self.dimension].iter().map(|&steps| steps as i16));
            }
            self.units.push(unit);
        }
    }

    /// The sum of some fields, each given by its index and its weight, in the world's axes at rest.
    pub(crate) fn sum(&self, body: &Solid, terms: impl Iterator<Item = (usize, f64)>) -> Vec<DVec3> {
        let length = self.vertices * self.dimension;
        let mut sums = vec![0.0_f32; length];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (field, weight) in terms {
                    let unit = weight as f32 * self.units[field];
                    for (sum, &steps) in sums.iter_mut().zip(&self.steps[field * length..][..length]) {
                        *sum += unit * f32::from(steps);
                    }
                }
            },
        );
        let to_world = DMat3::from_quat(body.rotation);
        let vector = |sum: &[f32]| DVec3::new(sum[0].into(), sum[1].into(), sum.get(2).map_or(0.0, |&z| z.into()));
        sums.chunks(self.dimension).map(|sum| to_world * vector(sum)).collect()
    }

    /// Some of the fields, a column each, in the world's axes at rest.
    pub(crate) fn unpacked(&self, body: &Solid, fields: Range<usize>) -> Mat<f64> {
        let mut columns = Mat::zeros(3 * self.vertices, fields.len());
        for (column, field) in fields.enumerate() {
            let vectors = self.sum(body, [(field, 1.0)].into_iter());
            columns.col_as_slice_mut(column).copy_from_slice(bytemuck::cast_slice(&vectors));
        }
        columns
    }

    /// As `kernels/basis/dent/sum.wgsl` reads them: for each field, an entry for each two vertices.
    pub(crate) fn entries(&self) -> Vec<UVec4> {
        let words = |field: usize, vertex: usize| {
            let half = |axis: usize| {
                let index = (field * self.vertices + vertex.min(self.vertices - 1)) * self.dimension + axis;
                if axis < self.dimension { u32::from(self.steps[index] as u16) } else { 0 }
            };
            UVec2::new(half(0) | half(1) << 16, half(2))
        };
        let entry = |field: usize, first: usize| UVec4::from((words(field, first), words(field, first + 1)));
        (0..self.len()).flat_map(|field| (0..self.vertices).step_by(2).map(move |first| entry(field, first))).collect()
    }

    /// Adds the arrays `NAME_fields` and `NAME_units`.
    pub(crate) fn store(&self, archive: &mut Archive, name: &str) {
        archive.insert(&format!("{name}_fields"), &[self.len(), self.vertices, self.dimension], &self.steps);
        archive.insert(&format!("{name}_units"), &[self.len()], &self.units);
    }

    pub(crate) fn load(body: &Solid, archive: &Archive, name: &str) -> Result<Self> {
        let steps = archive.rows(&format!("{name}_fields"), &[body.masses.len(), body.dimension()])?;
        let fields = Self { steps, units: archive.rows(&format!("{name}_units"), &[])?, ..Self::empty(body) };
        if fields.len() == 0 || fields.steps.len() != fields.len() * fields.vertices * fields.dimension {
            return Err(damaged(format!("its {name} fields do not fit their units")));
        }
        Ok(fields)
    }
}
