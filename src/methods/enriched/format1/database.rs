//! The position-based database: for each point its local fields and its refined cubature weights.

use std::ops::Range;

use faer::Mat;
use glam::DVec3;

use crate::Result;
use crate::basis::moving::{MOST_FIELDS, MOST_SIZE, Moving};
use crate::io::{Archive, damaged};
use crate::physics::Primitive;
use crate::reduce::load_subspace;
use crate::solver::{Cubature, Problem};
use crate::world::Solid;

/// Entries that are blended.
pub(super) const NEAREST: usize = 4;
/// The most local fields of a point, which are the paper's from three key-frames.
pub(super) const MOST_LOCAL: usize = 8;
/// A hit this many spacings from every point is outside the region.
const REACH: f64 = 1.25;
/// Of the Gaussian, over the squared distance in spacings.
const SHARPNESS: f64 = 2.5;
/// Orders points that a symmetric scene puts equally far from a hit, so that rounding does not.
const TIE: f64 = 3e-4;
/// The share of an old dent that outlasts each step.
const FADE: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct Database {
    /// `G`, and the cubature with the weights for it alone.
    pub(super) global: Mat<f64>,
    pub(super) cubature: Cubature,
    /// The hit of each poke, at rest and from the body's centre, and their least distance.
    pub(super) points: Vec<DVec3>,
    pub(super) spacing: f64,
    /// By point, field and vertex, in the mesh's own axes and in 16 bits; with the unit of each field.
    pub(super) local: Vec<[i16; 3]>,
    pub(super) units: Vec<f32>,
    /// By point and cell of the cubature.
    pub(super) weights: Vec<f32>,
}

/// The entries near a hit, each with its share.
pub(super) type Blend = [(usize, f64); NEAREST];

/// The parts of each collider that could dent a body.
pub(super) fn denters(problem: &Problem) -> Vec<Range<usize>> {
    let mut end = 0;
    let ranges = problem.owners.chunk_by(|a, b| a == b).map(|owners| {
        end += owners.len();
        end - owners.len()..end
    });
    ranges
        .filter(|parts| problem.has_contact() && problem.parts[parts.clone()].iter().all(|part| !part.shape.inside_out))
        .collect()
}

/// A floor or a wall needs no local fields, so its touch outside the region is no cause for a warning.
pub(super) fn is_flat(problem: &Problem, parts: &Range<usize>) -> bool {
    problem.parts[parts.clone()].iter().all(|part| matches!(part.shape.primitive, Primitive::Plane))
}

/// The distance within which a collider gets local fields, and over which vertices count toward its hit.
pub(super) fn nearness(body: &Solid) -> f64 {
    0.5 * body.cell_size()
}

/// Where at rest a collider hits, from the distance of each surface vertex: the mean of those about as near as any.
pub(super) fn hit(body: &Solid, distances: &[f64]) -> Option<DVec3> {
    let (nearest, width) = (distances.iter().copied().fold(f64::MAX, f64::min), nearness(body));
    let weight = |distance: &f64| (1.0 - (distance - nearest) / width).max(0.0).powi(2);
    let sum = distances
        .iter()
        .zip(&body.touchable)
        .map(|(distance, &v)| (body.rest(v as usize) - body.centre).extend(1.0) * weight(distance));
    (nearest < width).then(|| sum.sum::<glam::DVec4>().project())
}

impl Database {
    /// Local fields of each point.
    pub(super) fn size(&self) -> usize {
        self.units.len() / self.points.len()
    }

    /// The fields of one contact, in whole groups of four.
    pub(super) fn width(&self) -> usize {
        (self.size() + NEAREST - 1).next_multiple_of(4)
    }

    /// Contacts at once.
    pub(super) fn slots(&self, problem: &Problem) -> usize {
        denters(problem).len().min(MOST_FIELDS / self.width())
    }

    pub(super) fn moving(&self, problem: &Problem) -> Result<Moving> {
        Moving::check_pins(&problem.body)?;
        let fields = self.slots(problem) * self.width();
        Ok(Moving { fields, is_reweighted: true, ..Moving::still(self.global.clone(), FADE, self.cubature.clone()) })
    }

    /// Gaussian shares, less that of the next nearest point, so that none jumps as the hit moves.
    pub(super) fn blend(&self, hit: DVec3) -> Option<Blend> {
        let far = |(i, point): (usize, &DVec3)| {
            (i, point.distance_squared(hit) / self.spacing.powi(2) + TIE * (i % 16) as f64)
        };
        let mut near: Vec<(usize, f64)> = self.points.iter().enumerate().map(far).collect();
        near.sort_by(|a, b| a.1.total_cmp(&b.1));
        let gaussian = |k: usize| near.get(k).map_or(0.0, |own| (-SHARPNESS * own.1.min(9.0)).exp());
        let shares: [f64; NEAREST] =
            std::array::from_fn(|k| gaussian(k) - gaussian(NEAREST) + 1e-9 * f64::from(k == 0));
        (near[0].1 < REACH * REACH).then(|| {
            std::array::from_fn(|k| (near.get(k).map_or(0, |own| own.0), shares[k] / shares.iter().sum::<f64>()))
        })
    }

    /// `L`, in the world's axes at rest. After the blend come the first fields of all but the nearest point, with which
    /// the solver can shift the dent.
    pub(super) fn blended_fields(&self, body: &Solid, blend: &Blend) -> Mat<f64> {
        let (count, size, turn) = (body.masses.len(), self.size(), glam::DMat3::from_quat(body.rotation));
        let mut all = Mat::zeros(3 * count, size + NEAREST - 1);
        let terms = (0..size).flat_map(|k| blend.map(|(point, share)| (k, point * size + k, share)));
        for (k, field, share) in terms.chain((1..NEAREST).map(|n| (size + n - 1, blend[n].0 * size, 1.0))) {
            let (unit, stored) =
                (share * f64::from(self.units[field]), self.local[field * count..][..count].as_flattened());
            all.col_as_slice_mut(k).iter_mut().zip(stored).for_each(|(sum, &steps)| *sum += unit * f64::from(steps));
        }
        for k in 0..all.ncols() {
            bytemuck::cast_slice_mut::<_, DVec3>(all.col_as_slice_mut(k)).iter_mut().for_each(|u| *u = turn * *u);
        }
        all
    }

    pub(super) fn load(body: &Solid, archive: &Archive) -> Result<Self> {
        let subspace = load_subspace(body, archive)?;
        let points = archive
            .rows::<f32>("points", &[3])?
            .chunks(3)
            .map(|p| body.rotation * glam::Vec3::from_slice(p).as_dvec3())
            .collect();
        let own = Self {
            global: subspace.basis.transpose().to_owned(),
            points,
            spacing: archive.rows::<f32>("spacing", &[])?.first().map_or(0.0, |&spacing| spacing.into()),
            local: archive.rows::<i16>("local_fields", &[body.masses.len(), 3])?.as_chunks().0.to_vec(),
            units: archive.rows("local_units", &[])?,
            weights: archive.rows("local_weights", &[subspace.cubature.cells.len()])?,
            cubature: subspace.cubature,
        };
        let (count, fields) = (own.points.len(), own.units.len());
        let fits = count > 0
            && fields % count == 0
            && (1..=MOST_LOCAL).contains(&own.size())
            && own.local.len() == fields * body.masses.len();
        if !fits
            || own.spacing <= 0.0
            || own.weights.len() != count * own.cubature.cells.len()
            || own.global.ncols() + MOST_FIELDS > MOST_SIZE
        {
            return Err(damaged("its database does not fit the mesh"));
        }
        Ok(own)
    }
}
