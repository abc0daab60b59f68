//! A field of displacements in a collider's space (Romero et al. 2022): `u = T f(T⁻¹ x̃, W T⁻¹ q)`.

use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DQuat, DVec3};
use rayon::prelude::*;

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

/// Rows that fit the cache together.
const RUN: usize = 128;

#[derive(Clone, Debug)]
struct Dent {
    partner: usize,
    /// For each vertex its row, or [`NONE`].
    rows: Vec<u32>,
    runs: Vec<Run>,
}

#[derive(Clone, Debug, Default)]
struct Run {
    displacements: Vec<DVec3>,
    /// For each row the derivative by `x̃`, by the collider's translation and rotation, and by each column.
    slopes: Vec<DMat3>,
}

/// The field of one partner, in the world's axes.
struct Denter<'a> {
    rig: &'a Rig,
    network: Network,
    view: View,
    range: f64,
    strength: f64,
}

impl Denter<'_> {
    fn run(&self, points: &[(usize, DVec3)], with_slopes: bool) -> Run {
        let (Self { network, view, strength, .. }, weights) = (self, &self.rig.vertices.weights);
        let (d, mut inputs) = (self.rig.skeleton.dimension, Mat::zeros(network.inputs(), points.len()));
        for (j, &(v, x)) in points.iter().enumerate() {
            view.input(x, weights.col_as_slice(v), inputs.col_as_slice_mut(j));
        }
        let (batch, mut run) = (network.forward_all(inputs.as_ref()), Run::default());
        let gradients: Vec<Mat<f64>> = (0..d).filter(|_| with_slopes).map(|i| network.slopes_all(&batch, i)).collect();
        run.slopes.reserve(usize::from(with_slopes) * points.len() * (3 + weights.nrows()));
        let in_space = DVec3::new(1.0, 1.0, (d - 2) as f64);
        for (j, &(v, x)) in points.iter().enumerate() {
            let (arm, whole) =
                (x - view.origin, strength * in_space * DVec3::from_slice(batch.outputs().col_as_slice(j)));
            let [share, slope] = falloff(self.range, arm.length());
            run.displacements.push(share * whole);
            if !with_slopes {
                continue;
            }
            let [x_row, y_row, z_row] = [0, 1, d - 1].map(|i| gradients[i].col_as_slice(j));
            let block = |n: usize, factor: f64| {
                let column = |k: usize| factor * in_space * DVec3::new(x_row[k], y_row[k], z_row[k]);
                DMat3::from_cols(column(d * n), column(d * n + 1), in_space.z * column(d * n + d - 1))
            };
            let direct = block(0, strength * share) + outer(slope * whole, arm.normalize_or_zero());
            let (first, mut own) =
                (run.slopes.len(), [direct, -direct, times_skew(&direct, arm) - skew(share * whole)]);
            run.slopes.extend(own);
            for (h, (vector, weight)) in view.vectors(x).zip(weights.col_as_slice(v)).enumerate() {
                let by_column = block(h + 1, strength * share * weight);
                if view.columns[h].1 {
                    own[0] -= by_column;
                }
                own[2] += times_skew(&by_column, vector);
                run.slopes.push(by_column);
            }
            run.slopes[first..][..3].copy_from_slice(&own);
        }
        run
    }
}

/// `matrix [w]×`
fn times_skew(matrix: &DMat3, w: DVec3) -> DMat3 {
    let DMat3 { x_axis: a, y_axis: b, z_axis: c } = *matrix;
    DMat3::from_cols(b * w.z - c * w.y, c * w.x - a * w.z, a * w.y - b * w.x)
}

impl Dent {
    fn run_of(&self, vertex: usize) -> Option<(&Run, usize)> {
        let row = self.rows[vertex] as usize;
        self.runs.get(row / RUN).map(|run| (run, row % RUN))
    }
}

impl Dents {
    /// `points` are vertices with their `x̃`, from the body's centre.
    pub(crate) fn new(rig: &Rig, stance: &Stance, points: &[(usize, DVec3)], with_slopes: bool) -> Self {
        let Some(&DentField { ref network, range }) = rig.field.as_ref() else { return Self::default() };
        let dent = |(partner, strength): (usize, f64)| {
            let view = View::new(rig, stance, partner);
            let near: Vec<_> = points.iter().copied().filter(|point| point.1.distance(view.origin) < range).collect();
            // With the collider's axes in the network, nothing has to be turned at each point.
            let network = network.turned(view.axes, rig.skeleton.dimension);
            let denter = Denter { rig, network, view: View { axes: DMat3::IDENTITY, ..view }, range, strength };
            let mut rows = vec![NONE; rig.vertices.weights.ncols()];
            (0..).zip(&near).for_each(|(row, point)| rows[point.0] = row);
            Dent { partner, rows, runs: near.par_chunks(RUN).map(|run| denter.run(run, with_slopes)).collect() }
        };
        let partners = stance.instances.iter().filter_map(|instance| Some((instance.partner?, instance.strength)));
        Self(partners.filter(|own| own.1 > 0.0).map(dent).collect())
    }

    pub(crate) fn at(&self, vertex: usize) -> DVec3 {
        self.0.iter().filter_map(|dent| dent.run_of(vertex)).map(|(run, row)| run.displacements[row]).sum()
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
        self.0.iter().filter_map(move |dent| {
            let (run, row) = dent.run_of(vertex).filter(|own| !own.0.slopes.is_empty())?;
            let width = run.slopes.len() / run.displacements.len();
            Some((dent.partner, &run.slopes[row * width..][..width]))
        })
    }
}
