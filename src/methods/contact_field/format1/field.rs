//! A field of displacements in a collider's space (Romero et al. 2022): `u = T f(T⁻¹ x̃, W T⁻¹ q)`.
//!
//! `x̃` is where the handles and the internal correction put a vertex, and `T` is the collider's pose.

use faer::Mat;
use glam::{DMat3, DVec3};

use crate::methods::handles::{ColumnMotion, Patch, Placed, Posture};
use crate::nn::Network;
use crate::physics::outer;

/// The share of its range within which the field is whole.
const WHOLE: f64 = 0.6;

#[derive(Clone, Debug)]
pub(super) struct DentField {
    /// From a point and each column of the handles, `dimension` numbers each, to three.
    pub(super) network: Network,
    /// The field is zero this far from the collider's origin.
    pub(super) range: f64,
}

/// What is left of a field at `distance`, and its derivative.
pub(super) fn falloff(range: f64, distance: f64) -> [f64; 2] {
    let width = (1.0 - WHOLE) * range;
    let t = ((range - distance) / width).clamp(0.0, 1.0);
    [t * t * (3.0 - 2.0 * t), -6.0 * t * (1.0 - t) / width]
}

/// The handles as one partner sees them. Positions are from the body's centre.
pub(super) struct View {
    pub(super) origin: DVec3,
    pub(super) axes: DMat3,
    /// Each column's vector, and whether that is a position.
    columns: Vec<(DVec3, bool)>,
}

impl View {
    pub(super) fn new(posture: &Posture, partner: usize) -> Self {
        let skeleton = &posture.rig.skeleton;
        let slot = skeleton.slots() + 2 * partner;
        let column = |((slot, axis), moved): ((usize, Option<DVec3>), &DVec3)| {
            (axis.unwrap_or(skeleton.rest(slot)) + moved, axis.is_none())
        };
        Self {
            origin: posture.stance.poses[slot].truncate(),
            axes: DMat3::from_quat(posture.stance.rotation(slot + 1)),
            columns: skeleton.columns().zip(&posture.columns).map(column).collect(),
        }
    }

    /// Each column as the point `x` has it: a position is measured from there.
    fn vectors(&self, x: DVec3) -> impl Iterator<Item = DVec3> {
        self.columns.iter().map(move |&(vector, is_position)| if is_position { vector - x } else { vector })
    }

    /// The vectors of the network's input for a point at `x` with these `weights`, in the world's axes.
    pub(super) fn inputs(&self, x: DVec3, weights: &[f64]) -> impl Iterator<Item = DVec3> {
        let weighted = self.vectors(x).zip(weights).map(|(vector, weight)| vector * weight);
        [x - self.origin].into_iter().chain(weighted)
    }
}

/// Writes the first `dimension` numbers of each vector.
pub(super) fn write_inputs(vectors: impl Iterator<Item = DVec3>, dimension: usize, inputs: &mut [f64]) {
    for (entries, vector) in inputs.chunks_exact_mut(dimension).zip(vectors) {
        entries[0] = vector.x;
        entries[1] = vector.y;
        entries[dimension - 1] = vector[dimension - 1];
    }
}

/// The field of one partner at one posture.
pub(super) struct Denter<'a> {
    posture: &'a Posture<'a>,
    /// With the partner's axes in it, so that nothing has to be turned at each point.
    network: Network,
    view: View,
    range: f64,
    strength: f64,
    /// Each of the posture's coordinates that is the partner's: its index, and its place among the partner's six.
    partner_coordinates: Vec<(usize, usize)>,
}

/// The derivatives of the dent at one vertex.
struct DentSlopes {
    /// By the vector from the partner to `x̃`, and by each column.
    by_arm: DMat3,
    by_columns: Vec<DMat3>,
}

impl DentField {
    /// One for each partner that has any strength.
    pub(super) fn denters<'a>(&self, posture: &'a Posture) -> Vec<Denter<'a>> {
        let skeleton = &posture.rig.skeleton;
        let denter = |(partner, strength): (usize, f64)| {
            let view = View::new(posture, partner);
            let network = self.network.turned(view.axes, skeleton.dimension);
            let first = 3 * (skeleton.slots() + 2 * partner);
            let index_of = |place: usize| posture.coordinates.iter().position(|&wanted| wanted == first + place);
            let partner_coordinates = (0..6).filter_map(|place| Some((index_of(place)?, place))).collect();
            Denter { posture, network, view, range: self.range, strength, partner_coordinates }
        };
        let strengths = posture.stance.partners.iter().map(|partner| partner.strength).enumerate();
        strengths.filter(|&(_, strength)| strength > 0.0).map(denter).collect()
    }
}

impl Denter<'_> {
    /// Adds the dent and its Jacobian. `undented` has the same vertices as they were before any dent.
    pub(super) fn add(&self, undented: &Placed, patch: &mut Patch) {
        let Posture { body, rig, coordinates, .. } = *self.posture;
        let dimension = body.dimension();
        let size = coordinates.len();

        // The network runs at the free vertices that are in range.
        let vertices = patch.vertices;
        let vertex = |index: usize| vertices[index] as usize;
        let position = |index: usize| body.rest(vertex(index)) - body.centre + undented.displacements[index];
        let is_near =
            |&index: &usize| body.free[vertex(index)] && position(index).distance(self.view.origin) < self.range;
        let near: Vec<usize> = (0..vertices.len()).filter(is_near).collect();
        if near.is_empty() {
            return;
        }
        let weights = |index: usize| rig.weights.values.col_as_slice(vertex(index));
        let mut inputs = Mat::zeros(self.network.inputs(), near.len());
        for (point, &index) in near.iter().enumerate() {
            write_inputs(self.view.inputs(position(index), weights(index)), dimension, inputs.col_as_slice_mut(point));
        }
        let batch = self.network.forward_all(inputs.as_ref());
        let outputs_with_slopes = if size > 0 { dimension } else { 0 };
        let gradients: Vec<Mat<f64>> = (0..outputs_with_slopes).map(|i| self.network.slopes_all(&batch, i)).collect();

        let in_space = DVec3::new(1.0, 1.0, (dimension - 2) as f64);
        let mut slopes = DentSlopes { by_arm: DMat3::ZERO, by_columns: Vec::new() };
        let mut by_points = Vec::new();
        for (point, &index) in near.iter().enumerate() {
            let arm = position(index) - self.view.origin;
            let whole = self.strength * in_space * DVec3::from_slice(batch.outputs().col_as_slice(point));
            let [share, share_slope] = falloff(self.range, arm.length());
            patch.displacements[index] += share * whole;
            if size == 0 {
                continue;
            }

            // The network's derivative by each vector of its input.
            let [x, y, z] = [0, 1, dimension - 1].map(|output| gradients[output].col_as_slice(point));
            let by_input = |vector: usize, factor: f64| {
                let column = |input: usize| factor * in_space * DVec3::new(x[input], y[input], z[input]);
                let first = dimension * vector;
                DMat3::from_cols(column(first), column(first + 1), in_space.z * column(first + dimension - 1))
            };
            let gain = self.strength * share;
            slopes.by_arm = by_input(0, gain) + outer(share_slope * whole, arm.normalize_or_zero());
            slopes.by_columns.clear();
            slopes.by_columns.extend((1..).zip(weights(index)).map(|(vector, weight)| by_input(vector, gain * weight)));

            // The chain rule through the columns, the partner, and at last `x̃`.
            for &ColumnMotion { coordinate, column, motion } in &self.posture.column_motions {
                patch.add_motion(index, coordinate, slopes.by_columns[column] * motion);
            }
            for (coordinate, motion) in self.partner_motions(&slopes, position(index), share * whole) {
                patch.add_motion(index, coordinate, motion);
            }
            by_points.push((index, self.by_point(&slopes)));
        }
        patch.add_turned(by_points.into_iter(), &undented.jacobian);
    }

    /// The derivative by `x̃`, which is in the arm and in each column that is a position.
    fn by_point(&self, slopes: &DentSlopes) -> DMat3 {
        let by_positions =
            slopes.by_columns.iter().zip(&self.view.columns).filter(|(_, (_, is_position))| *is_position);
        slopes.by_arm - by_positions.map(|(slope, _)| slope).sum::<DMat3>()
    }

    /// The motion by each of the partner's coordinates that is wanted. A partner that turns takes its `dent` along, and
    /// sees everything else turn the other way.
    fn partner_motions(
        &self,
        slopes: &DentSlopes,
        position: DVec3,
        dent: DVec3,
    ) -> impl Iterator<Item = (usize, DVec3)> {
        self.partner_coordinates.iter().map(move |&(coordinate, place)| {
            let direction = DVec3::AXES[place % 3];
            if place < 3 {
                return (coordinate, -(slopes.by_arm * direction));
            }
            let columns = slopes.by_columns.iter().zip(self.view.vectors(position));
            let through_columns: DVec3 = columns.map(|(slope, vector)| slope * direction.cross(vector)).sum();
            let through_arm = slopes.by_arm * direction.cross(position - self.view.origin);
            (coordinate, direction.cross(dent) - through_arm - through_columns)
        })
    }
}

/// Adds the dents of all partners. Each goes by where the vertices were before any.
pub(super) fn add_dents(denters: &[Denter], patch: &mut Patch) {
    let undented = patch.to_placed();
    for denter in denters {
        denter.add(&undented, patch);
    }
}
