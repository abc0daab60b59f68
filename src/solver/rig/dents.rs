//! A field of displacements in a collider's space (Romero et al. 2022): `u = T f(T⁻¹ x̃, W T⁻¹ q)`.

use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DQuat, DVec3};

use super::{Rig, Stance};
use crate::nn::Network;
use crate::physics::{outer, skew};

/// The share of its range within which the field is whole.
const WHOLE: f64 = 0.6;
const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct DentField {
    /// From a point and each column of the handles, `dimension` numbers each, to three.
    pub(crate) network: Network,
    /// The field is zero this far from the collider's origin.
    pub(crate) range: f64,
}

/// What is left of a field at `distance`, and its derivative.
pub(crate) fn falloff(range: f64, distance: f64) -> [f64; 2] {
    let width = (1.0 - WHOLE) * range;
    let t = ((range - distance) / width).clamp(0.0, 1.0);
    [t * t * (3.0 - 2.0 * t), -6.0 * t * (1.0 - t) / width]
}

/// The handles as one collider sees them. Positions are from the body's centre.
pub(crate) struct View {
    pub(crate) origin: DVec3,
    pub(crate) axes: DMat3,
    /// Each column's vector, and whether that is a position.
    columns: Vec<(DVec3, bool)>,
}

impl View {
    pub(crate) fn new(rig: &Rig, stance: &Stance, partner: usize) -> Self {
        let (slot, moved) =
            (rig.skeleton.slots() + 2 * partner, cast_slice::<_, DVec3>(&stance.inner[..3 * rig.vertices.columns()]));
        let column = |((slot, axis), moved): ((usize, Option<DVec3>), &DVec3)| {
            (axis.unwrap_or(rig.skeleton.rest(slot)) + moved, axis.is_none())
        };
        Self {
            origin: stance.poses[slot].truncate(),
            axes: DMat3::from_quat(DQuat::from_vec4(stance.poses[slot + 1])),
            columns: rig.skeleton.columns().zip(moved).map(column).collect(),
        }
    }

    /// Each column as the point `x` has it: a position is measured from there.
    fn vectors(&self, x: DVec3) -> impl Iterator<Item = DVec3> {
        self.columns.iter().map(move |&(vector, is_position)| if is_position { vector - x } else { vector })
    }

    /// The network's input for a point at `x` with these `weights`.
    pub(crate) fn input(&self, x: DVec3, weights: &[f64], out: &mut [f64]) {
        let (back, dimension) = (self.axes.transpose(), out.len() / (weights.len() + 1));
        let vectors =
            [x - self.origin].into_iter().chain(self.vectors(x).zip(weights).map(|(vector, weight)| vector * weight));
        for (out, seen) in out.chunks_mut(dimension).zip(vectors.map(|vector| back * vector)) {
            (out[0], out[1], out[dimension - 1]) = (seen.x, seen.y, seen[dimension - 1]);
        }
    }
}

/// The dents of all partners at some vertices, with their derivatives if those were asked for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dents(Vec<Dent>);

#[derive(Clone, Debug)]
struct Dent {
    partner: usize,
    /// For each vertex its row, or [`NONE`].
    rows: Vec<u32>,
    displacements: Vec<DVec3>,
    /// For each row the derivative by `x̃`, by the collider's translation and rotation, and by each column.
    slopes: Vec<DMat3>,
}

impl Dents {
    /// `points` are vertices with their `x̃`, from the body's centre.
    pub(crate) fn new(rig: &Rig, stance: &Stance, points: &[(usize, DVec3)], with_slopes: bool) -> Self {
        // Runs that fit the cache.
        const RUN: usize = 128;
        let (Some(field), weights, d) = (&rig.field, &rig.vertices.weights, rig.skeleton.dimension) else {
            return Self::default();
        };
        let dent = |(partner, strength): (usize, f64)| {
            let view = View::new(rig, stance, partner);
            // With the collider's axes in the network, nothing has to be turned at each point.
            let (network, view) = (field.network.turned(view.axes, d), View { axes: DMat3::IDENTITY, ..view });
            let near: Vec<_> = points.iter().filter(|point| point.1.distance(view.origin) < field.range).collect();
            let mut dent =
                Dent { partner, rows: vec![NONE; weights.ncols()], displacements: Vec::new(), slopes: Vec::new() };
            (0..).zip(&near).for_each(|(row, point)| dent.rows[point.0] = row);
            dent.slopes.reserve(usize::from(with_slopes) * near.len() * (3 + weights.nrows()));
            for run in near.chunks(RUN) {
                let mut inputs = Mat::zeros(field.network.inputs(), run.len());
                run.iter()
                    .enumerate()
                    .for_each(|(j, &&(v, x))| view.input(x, weights.col_as_slice(v), inputs.col_as_slice_mut(j)));
                let batch = network.forward_all(inputs.as_ref());
                let gradients: Vec<Mat<f64>> =
                    (0..d).filter(|_| with_slopes).map(|i| network.slopes_all(&batch, i)).collect();
                for (j, &&(v, x)) in run.iter().enumerate() {
                    let (arm, mut whole) = (x - view.origin, DVec3::from_slice(batch.outputs().col_as_slice(j)));
                    whole = strength * if d == 2 { whole.with_z(0.0) } else { whole };
                    let [share, slope] = falloff(field.range, arm.length());
                    dent.displacements.push(share * whole);
                    if with_slopes {
                        let [x_row, y_row, z_row] = [0, 1, d - 1].map(|i| gradients[i].col_as_slice(j));
                        let column = |k: usize, factor: f64| {
                            factor * DVec3::new(x_row[k], y_row[k], if d == 3 { z_row[k] } else { 0.0 })
                        };
                        let block = |n: usize, factor: f64| {
                            let last = if d == 3 { column(d * n + 2, factor) } else { DVec3::ZERO };
                            DMat3::from_cols(column(d * n, factor), column(d * n + 1, factor), last)
                        };
                        let direct = block(0, strength * share) + outer(slope * whole, arm.normalize_or_zero());
                        let (first, mut own) =
                            (dent.slopes.len(), [direct, -direct, direct * skew(arm) - skew(share * whole)]);
                        dent.slopes.extend(own);
                        for (h, vector) in view.vectors(x).enumerate() {
                            let by_column = block(h + 1, strength * share * weights.col_as_slice(v)[h]);
                            own[0] -= by_column * f64::from(view.columns[h].1);
                            own[2] += by_column * skew(vector);
                            dent.slopes.push(by_column);
                        }
                        dent.slopes[first..][..3].copy_from_slice(&own);
                    }
                }
            }
            dent
        };
        let partners = stance.instances.iter().filter_map(|instance| Some((instance.partner?, instance.strength)));
        Self(partners.filter(|own| own.1 > 0.0).map(dent).collect())
    }

    pub(crate) fn at(&self, vertex: usize) -> DVec3 {
        self.0.iter().filter_map(|dent| dent.displacements.get(dent.rows[vertex] as usize)).sum()
    }

    /// The `motion` of a vertex's `x̃` and that of its dents, for a change of the `inner` coordinates.
    pub(crate) fn push(&self, vertex: usize, motion: DVec3, inner: &[f64]) -> DVec3 {
        let own = |slopes: &[DMat3]| {
            slopes[3..]
                .iter()
                .zip(inner.chunks(3))
                .fold(slopes[0] * motion, |sum, (slope, column)| sum + slope * DVec3::from_slice(column))
        };
        self.slopes(vertex).fold(motion, |sum, (_, slopes)| sum + own(slopes))
    }

    /// The transpose: adds to `inner`, and returns the force on `x̃`. The last entries of `inner` are the force and
    /// torque on each partner, the first one's last.
    pub(crate) fn pull(&self, vertex: usize, force: DVec3, inner: &mut [f64]) -> DVec3 {
        let add = |sums: &mut [f64], slopes: &[DMat3]| {
            for (sum, slope) in sums.chunks_mut(3).zip(slopes) {
                (DVec3::from_slice(sum) + slope.transpose() * force).write_to_slice(sum);
            }
        };
        self.slopes(vertex).fold(force, |sum, (partner, slopes)| {
            let tail = inner.len() - 6 * (partner + 1);
            add(&mut inner[tail..], &slopes[1..3]);
            add(inner, &slopes[3..]);
            sum + slopes[0].transpose() * force
        })
    }

    fn slopes(&self, vertex: usize) -> impl Iterator<Item = (usize, &[DMat3])> {
        self.0.iter().filter(move |dent| dent.rows[vertex] != NONE && !dent.slopes.is_empty()).map(move |dent| {
            let width = dent.slopes.len() / dent.displacements.len();
            (dent.partner, &dent.slopes[dent.rows[vertex] as usize * width..][..width])
        })
    }
}
