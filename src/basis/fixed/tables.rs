//! A [`Subspace`] as the kernels read it.

use std::sync::Arc;

use encase::ShaderType;
use glam::{DMat3, DVec3, Mat3, Vec4};

use super::Subspace;
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::gpu::affine::records::{Matrices, Rows};
use crate::solver::gpu::records::Material;
use crate::world::Solid;

/// See `kernels/basis/fixed/stages.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct BodyIntegrals {
    spread: Mat3,
}

/// The coordinates of a subspace in groups of four: first the free ones, then those that follow pins.
pub(super) struct Groups {
    pub(super) subspace: Arc<Subspace>,
    pub(super) free_quads: usize,
    /// The coordinate in each place, or none where a group is padded.
    places: Vec<Option<usize>>,
}

impl Groups {
    pub(super) fn new(subspace: &Arc<Subspace>) -> Self {
        let free_quads = subspace.free.div_ceil(4).max(1);
        let mut places: Vec<_> = (0..subspace.free).map(Some).collect();
        places.resize(4 * free_quads, None);
        places.extend((subspace.free..subspace.size()).map(Some));
        places.resize(places.len().next_multiple_of(4), None);
        Self { subspace: subspace.clone(), free_quads, places }
    }

    pub(super) fn quads(&self) -> usize {
        self.places.len() / 4
    }

    /// A `value` of each coordinate of one group. It is zeros past the last group.
    pub(super) fn packed(&self, quad: usize, value: impl Fn(usize) -> f64) -> Vec4 {
        let coordinate = |k: usize| self.places.get(4 * quad + k).copied().flatten();
        Vec4::from_array(std::array::from_fn(|k| coordinate(k).map_or(0.0, &value) as f32))
    }

    /// The value of each coordinate, from that of each group.
    pub(super) fn unpacked(&self, group: impl Fn(usize) -> Vec4) -> Vec<f64> {
        let used = self.places.iter().enumerate().filter(|(_, coordinate)| coordinate.is_some());
        used.map(|(place, _)| group(place / 4)[place % 4].into()).collect()
    }

    fn rows(&self, quad: usize, vector: impl Fn(usize) -> DVec3) -> Rows {
        [0, 1, 2].map(|axis| self.packed(quad, |coordinate| vector(coordinate)[axis]))
    }

    fn matrices(&self, quad: usize, matrix: impl Fn(usize) -> DMat3) -> Matrices {
        let [x, y, z] = [0, 1, 2].map(|column| self.rows(quad, |coordinate| matrix(coordinate).col(column)));
        Matrices { x, y, z }
    }

    /// Adds the solver's tables, and those of `kernels/basis/fixed/`.
    pub(super) fn add_tables(&self, buffers: &mut Buffers, body: &Solid) -> Result<()> {
        let Subspace { basis, strains, cubature, moments, momenta, spread, .. } = &*self.subspace;
        let shape = &strains.by_point;
        let each_quad = |items: usize| (0..items).flat_map(|item| (0..self.quads()).map(move |quad| (item, quad)));

        // The kernel that places vertices takes them in fours.
        let motion = |v: usize, a: usize| DVec3::from([0, 1, 2].map(|axis| basis[(a, 3 * v + axis)]));
        let mut rows: Vec<Rows> =
            each_quad(body.masses.len()).map(|(v, quad)| self.rows(quad, |a| motion(v, a))).collect();
        rows.resize(body.masses.len().next_multiple_of(4) * self.quads(), Rows::default());
        buffers.records("basis", &rows)?;

        let materials = cubature.weighted_cells(body).map(|cell| Material::new(&cell.material, cell.volume));
        buffers.records("materials", &materials.collect::<Vec<_>>())?;
        let strain =
            |point: usize, a: usize| DMat3::from_cols_array(&std::array::from_fn(|k| shape[(a, 9 * point + k)]));
        let strains = each_quad(cubature.cells.len()).map(|(point, quad)| self.matrices(quad, |a| strain(point, a)));
        buffers.records("shape_gradients", &strains.collect::<Vec<_>>())?;

        // A group of zeros follows the last, for the lanes that keep none.
        let size = self.subspace.size();
        let moments_of = |quad: usize| {
            let others = self.places.iter().copied().chain([Some(size)]);
            others.map(move |other| self.matrices(quad, |a| other.map_or(DMat3::ZERO, |b| moments[a * (size + 1) + b])))
        };
        buffers.records("moments", &(0..=self.quads()).flat_map(moments_of).collect::<Vec<_>>())?;
        let momenta: Vec<Rows> = (0..=self.quads()).map(|quad| self.rows(quad, |a| momenta[a])).collect();
        buffers.shared("momenta", &momenta)?;
        buffers.shared("body_integrals", &BodyIntegrals { spread: spread.as_mat3() })
    }
}
