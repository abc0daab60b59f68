//! The map and its Jacobian at some vertices.

use faer::{Mat, MatMut};
use glam::{DMat3, DVec3};

/// Vertices whose numbers fit the cache together.
pub(super) const PATCH: usize = 64;

/// The map at some vertices, as far as it has been summed.
pub(crate) struct Patch<'a> {
    pub(crate) vertices: &'a [u32],
    pub(crate) displacements: &'a mut [DVec3],
    /// As the solver's basis: a row for each coordinate, and a column for each axis of each vertex.
    pub(crate) jacobian: MatMut<'a, f64>,
}

/// The whole map at some vertices, laid out as in a [`Patch`].
pub(crate) struct Placed {
    pub(crate) displacements: Vec<DVec3>,
    pub(crate) jacobian: Mat<f64>,
}

impl Placed {
    /// How a unit of a coordinate moves the vertex at `index`.
    pub(crate) fn motion(&self, index: usize, coordinate: usize) -> DVec3 {
        [0, 1, 2].map(|axis| self.jacobian[(coordinate, 3 * index + axis)]).into()
    }
}

impl<'a> Patch<'a> {
    /// In order, each of at most [`PATCH`] vertices.
    pub(super) fn split(self) -> Vec<Patch<'a>> {
        let mut rest = self.jacobian;
        let mut patches = Vec::new();
        for (vertices, displacements) in self.vertices.chunks(PATCH).zip(self.displacements.chunks_mut(PATCH)) {
            let jacobian;
            (jacobian, rest) = rest.split_at_col_mut(3 * vertices.len());
            patches.push(Patch { vertices, displacements, jacobian });
        }
        patches
    }

    pub(crate) fn to_placed(&self) -> Placed {
        Placed { displacements: self.displacements.to_vec(), jacobian: self.jacobian.to_owned() }
    }

    /// The motion along `axis` of the vertex at `index`, by each coordinate.
    #[inline(always)]
    pub(crate) fn motions(&mut self, index: usize, axis: usize) -> &mut [f64] {
        let column = self.jacobian.as_mut().col_mut(3 * index + axis);
        column.try_as_col_major_mut().expect("matrices are stored by columns").as_slice_mut()
    }

    #[inline(always)]
    pub(crate) fn add_motion(&mut self, index: usize, coordinate: usize, motion: DVec3) {
        for axis in 0..3 {
            self.jacobian[(coordinate, 3 * index + axis)] += motion[axis];
        }
    }

    /// For each index and matrix, adds to the Jacobian that matrix times the same vertex's columns of `source`. That
    /// has two or three for each vertex, and may have more rows.
    pub(crate) fn add_turned(&mut self, turns: impl Iterator<Item = (usize, DMat3)>, source: &Mat<f64>) {
        let axes = source.ncols() / self.vertices.len();
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (index, matrix) in turns {
                    let x = source.col_as_slice(axes * index);
                    let y = source.col_as_slice(axes * index + 1);
                    let z = source.col_as_slice(axes * index + axes - 1);
                    for axis in 0..axes {
                        let row = matrix.row(axis);
                        let by_z = if axes == 3 { row.z } else { 0.0 };
                        for (((motion, x), y), z) in self.motions(index, axis).iter_mut().zip(x).zip(y).zip(z) {
                            *motion += row.x * x + row.y * y + by_z * z;
                        }
                    }
                }
            },
        );
    }
}
