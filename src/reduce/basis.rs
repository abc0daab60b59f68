//! Completes learned fields into the basis of a [`Subspace`], and stores it.

use std::sync::Arc;

use faer::{Mat, MatRef};
use glam::{DMat3, DVec3};

use super::character::{clip_fields, complementary};
use super::{Elasticity, Run, fields, side_by_side, times_mass, vectors};
use crate::Result;
use crate::basis::fixed::{Subspace, shape_matrix};
use crate::io::{Archive, damaged};
use crate::physics::laws;
use crate::physics::outer;
use crate::physics::svd::nearest_rotation;
use crate::solver::Cubature;
use crate::world::Solid;

/// The fields that every basis of a body has, whatever is learned.
pub(crate) struct Frame {
    body: Arc<Solid>,
    /// Every affine motion of a body with no pin.
    affine: Mat<f64>,
    /// Every affine motion of each movable pin, with the body following at least energy; or every pose of a clip.
    driven: Mat<f64>,
    /// `driven` on the pins alone, where it is orthonormal.
    on_pins: Mat<f64>,
}

impl Frame {
    pub(crate) fn new(body: &Arc<Solid>) -> Result<Self> {
        let (dimension, mut blocks) = (body.dimension(), vec![Mat::zeros(3 * body.masses.len(), 0)]);
        let affine_on = |centre: DVec3, inside: &dyn Fn(usize) -> bool| {
            let motion = |j: usize, v: usize| {
                let weight =
                    (j / dimension).checked_sub(1).map_or(1.0, |axis| (body.rest(v) - centre)[axis] / body.diagonal);
                DVec3::AXES[j % dimension] * if inside(v) { weight } else { 0.0 }
            };
            // A flat pin has no motion across itself, but rounding would give it one.
            let all = fields(body, dimension * (dimension + 1), motion);
            let shortest = 1e-5 * (all.col(0).transpose() * times_mass(body, all.subcols(0, 1)))[0].sqrt();
            orthonormalize(body, all.as_ref(), |_| shortest)
        };
        for pin in body.anchors.iter().filter(|anchor| anchor.is_movable_pin()) {
            blocks.push(affine_on(pin.centre, &|v| pin.vertices.binary_search(&(v as u32)).is_ok()));
        }
        let on_pins = side_by_side(&blocks.iter().map(Mat::as_ref).collect::<Vec<_>>());
        let driven = match &body.rig {
            Some(rig) => clip_fields(body, rig)?,
            None if on_pins.ncols() == 0 => on_pins.clone(),
            None => Elasticity::new(body)?.extend(on_pins.clone()),
        };
        Ok(Self {
            body: body.clone(),
            affine: affine_on(body.centre, &|v| body.is_floating() && body.free[v]),
            driven,
            on_pins,
        })
    }

    /// How many fields it adds to a basis.
    pub(crate) fn size(&self) -> usize {
        self.affine.ncols() + self.driven.ncols()
    }

    /// The frames of `runs`, with the rigid motion of a free body taken out.
    pub(crate) fn deformations(&self, runs: &[Run]) -> Mat<f64> {
        let (body, frames) = (&self.body, runs.iter().flat_map(|run| &run.frames).collect::<Vec<_>>());
        let u = |j: usize, v: usize| glam::Vec3::from_slice(&frames[j][3 * v..]).as_dvec3();
        if !body.is_floating() {
            return fields(body, frames.len(), u);
        }
        let (arm, vertices) = (|v: usize| body.rest(v) - body.centre, 0..body.masses.len());
        let pose = |j: usize| {
            let shift = vertices.clone().map(|v| body.masses[v] * u(j, v)).sum::<DVec3>() / body.mass;
            let moment =
                vertices.clone().map(|v| body.masses[v] * outer(arm(v) + u(j, v) - shift, arm(v))).sum::<DMat3>();
            (nearest_rotation(moment, body.dimension()).transpose(), shift)
        };
        let poses: Vec<_> = (0..frames.len()).map(pose).collect();
        let local = |j: usize, v: usize| poses[j].0 * (arm(v) + u(j, v) - poses[j].1) - arm(v);
        fields(body, frames.len(), |j, v| if body.free[v] { local(j, v) } else { DVec3::ZERO })
    }

    /// What is left of `fields` for the learned part of a basis to span. It is zero on the pins.
    pub(crate) fn remainder(&self, mut fields: Mat<f64>) -> Mat<f64> {
        if let Some(rig) = &self.body.rig {
            return complementary(rig, fields);
        }
        for (motions, measured) in [(&self.affine, &self.affine), (&self.driven, &self.on_pins)] {
            let shares = times_mass(&self.body, measured.as_ref()).transpose() * &fields;
            faer::linalg::matmul::matmul(&mut fields, faer::Accum::Add, motions, shares, -1.0, faer::Par::Seq);
        }
        let held = (0..self.body.free.len()).filter(|&v| !self.body.free[v]);
        held.for_each(|v| fields.subrows_mut(3 * v, 3).fill(0.0));
        fields
    }

    /// The whole basis around `learned`, and how many of its last columns follow pins.
    pub(crate) fn complete(&self, learned: MatRef<'_, f64>) -> (Mat<f64>, usize) {
        let all = side_by_side(&[self.affine.as_ref(), learned, self.driven.as_ref()]);
        (orthonormal(&self.body, all.as_ref()), self.driven.ncols())
    }
}

/// Fields with the same span that are orthonormal in the mass.
pub(crate) fn orthonormal(body: &Solid, fields: MatRef<'_, f64>) -> Mat<f64> {
    orthonormalize(body, fields, |length| 1e-6 * length)
}

/// Gram–Schmidt in the mass norm, twice over. A column of some length is dropped if less than `shortest` of it is new.
fn orthonormalize(body: &Solid, fields: MatRef<'_, f64>, shortest: impl Fn(f64) -> f64) -> Mat<f64> {
    let (mut basis, mut count) = (Mat::zeros(fields.nrows(), fields.ncols()), 0);
    let length = |x: &Mat<f64>| (x.transpose() * times_mass(body, x.as_ref()))[(0, 0)].sqrt();
    for j in 0..fields.ncols() {
        let mut column = fields.subcols(j, 1).to_owned();
        let (before, done) = (length(&column), basis.subcols(0, count));
        for _ in 0..2 {
            column -= done * (done.transpose() * times_mass(body, column.as_ref()));
        }
        let left = length(&column);
        if left > shortest(before) {
            basis.subcols_mut(count, 1).copy_from(faer::Scale(1.0 / left) * column);
            count += 1;
        }
    }
    basis.subcols(0, count).to_owned()
}

/// The same span with a stiffness at rest that is diagonal, which suits the preconditioner of the largest subspaces.
/// The last `driven` columns stay as they are.
pub(crate) fn diagonalized(body: &Solid, basis: &Mat<f64>, driven: usize, cubature: &Cubature) -> Result<Mat<f64>> {
    let (free_fields, driven_fields) = basis.split_at_col(basis.ncols() - driven);
    let strains = shape_matrix(body, free_fields, &cubature.cells);
    let mut stresses = strains.clone();
    for (point, cell) in cubature.weighted_cells(body).enumerate() {
        let tangent = laws::tangent(&cell.material, DMat3::ZERO, body.dimension()).0.scaled(cell.volume).matrix();
        let tangent = MatRef::from_column_major_slice(tangent.as_flattened(), 9, 9);
        stresses.subcols_mut(9 * point, 9).copy_from(strains.subcols(9 * point, 9) * tangent);
    }
    let (_, modes) = super::eigen(&(strains * stresses.transpose()))?;
    Ok(side_by_side(&[(free_fields * modes).as_ref(), driven_fields]))
}

/// The arrays of a model, in the body's own axes, so that it serves the body however it is placed.
pub(crate) fn store_subspace(body: &Solid, basis: &Mat<f64>, driven: usize, cubature: &Cubature) -> Archive {
    let (mut archive, free) = (Archive::default(), basis.ncols() - driven);
    for (name, columns) in [("basis", 0..free), ("driven_basis", free..basis.ncols())] {
        let own = columns.clone().flat_map(|j| vectors(basis, j)).map(|&u| body.rotation.conjugate() * u);
        let values: Vec<f32> = own.flat_map(|u| u.as_vec3().to_array()).collect();
        archive.insert(name, &[columns.len(), body.masses.len(), 3], &values);
    }
    store_cubature(&mut archive, cubature);
    archive
}

/// Reads what [`store_subspace`] wrote.
pub(crate) fn load_subspace(body: &Solid, archive: &Archive) -> Result<Subspace> {
    let vertices = body.masses.len();
    let [free, driven] = ["basis", "driven_basis"].map(|name| archive.rows::<f32>(name, &[vertices, 3]));
    let (free, driven) = (free?, driven?);
    let values = [&free[..], &driven].concat();
    let placed =
        |j: usize, v: usize| body.rotation * glam::Vec3::from_slice(&values[3 * (j * vertices + v)..]).as_dvec3();
    let stored = fields(body, values.len() / (3 * vertices), placed);
    let basis = orthonormalize(body, stored.as_ref(), |length| 0.5 * length);

    if basis.ncols() != stored.ncols() {
        return Err(damaged("its basis is not orthonormal"));
    }
    Ok(Subspace::new(body, basis.as_ref(), driven.len() / (3 * vertices), load_cubature(body, archive)?))
}

pub(crate) fn store_cubature(archive: &mut Archive, cubature: &Cubature) {
    let weights: Vec<f32> = cubature.weights.iter().map(|&weight| weight as f32).collect();
    archive.insert("cubature_cells", &[weights.len()], &cubature.cells);
    archive.insert("cubature_weights", &[weights.len()], &weights);
}

pub(crate) fn load_cubature(body: &Solid, archive: &Archive) -> Result<Cubature> {
    let cells: Vec<u32> = archive.rows("cubature_cells", &[])?;
    let weights: Vec<f64> = archive.rows::<f32>("cubature_weights", &[])?.into_iter().map(f64::from).collect();
    let known = cells.iter().all(|&cell| (cell as usize) < body.cells.len());
    if cells.len() != weights.len() || !known || weights.iter().any(|&weight| weight < 0.0) {
        return Err(damaged("its cubature does not fit the mesh"));
    }
    Ok(Cubature { cells, weights })
}
