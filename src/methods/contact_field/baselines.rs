//! What a field is measured against. Each gets the same samples, loads and principal components, and learns what those leave.

use faer::Mat;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::fit::{POINTS, fit_field};
use crate::Result;
use crate::basis::dent::{Carriers, DentShape, Load};
use crate::io::Archive;
use crate::methods::corrected::external::DentLesson;
use crate::methods::corrected::rehearsal::{DentExample, Moment};
use crate::methods::handles::Stance;
use crate::nn::{Examples, Gains, Network};

/// Notes the dent error of each baseline. The field that they stand against reaches as far as `range`.
pub(super) fn measure(lesson: &DentLesson, range: f64, arrays: &mut Archive) -> Result<()> {
    let rehearsal = &lesson.rehearsal;
    let body = rehearsal.job.body();
    let error_of = |shape: &dyn DentShape| rehearsal.errors(|_, loads| shape.dents(body, &rehearsal.pads, loads)).dent;
    arrays.note_error("linear_dent_error", error_of(&lesson.linear));
    arrays.note_error("corrected_dent_error", error_of(&lesson.with_network(false)?));

    for (key, is_weighted) in [("dense_dent_error", false), ("weighted_dent_error", true)] {
        let field = PaperField { lesson, carriers: Carriers::new(body), range, is_weighted };
        let learned = field.examples(&lesson.learned);
        let network = fit_field(rehearsal.job, "fitting a baseline", learned, field.examples(&lesson.checks))?;
        arrays.note_error(key, rehearsal.errors(|moment, loads| field.dents(network.as_ref(), moment, loads)).dent);
    }
    Ok(())
}

/// The paper's field in the collider's space. It sees a point and every handle (equation 3), or each handle times its
/// weight at the point (equation 4).
struct PaperField<'a> {
    lesson: &'a DentLesson<'a>,
    carriers: Carriers,
    range: f64,
    is_weighted: bool,
}

/// A vertex that such a field moves.
struct Point {
    vertex: usize,
    inputs: Vec<f64>,
    /// What is left of the field there.
    gain: f64,
    /// From the collider's axes to a dent at rest.
    to_rest: DMat3,
}

impl PaperField<'_> {
    /// Those in range of a load, of which there are at most `most` at random.
    fn points(&self, moment: Moment, loads: &[Load], most: usize) -> Vec<Point> {
        let rehearsal = &self.lesson.rehearsal;
        let body = rehearsal.job.body();
        let rig = rehearsal.rig;
        let undented = rig.place_all(body, &Stance::alone(moment.state.poses.clone()));
        let columns = rig.skeleton.displace_columns(&moment.state.poses);
        let to_collider = moment.collider.rotation.conjugate();

        let places: Vec<DVec3> = loads.iter().map(|load| rehearsal.pads.position(body, load.pad)).collect();
        let gain = |vertex: usize| {
            let nearness =
                |place: &DVec3| (1.0 - place.distance_squared(body.rest(vertex)) / self.range.powi(2)).max(0.0);
            loads.iter().zip(&places).map(|(load, place)| load.force.length() * nearness(place).powi(2)).sum::<f64>()
        };
        let free = (0..undented.len()).filter(|&vertex| body.free[vertex]);
        let mut near: Vec<(usize, f64)> =
            free.map(|vertex| (vertex, gain(vertex))).filter(|near| near.1 > 0.0).collect();
        rehearsal.job.random(loads[0].pad as u64).shuffle(&mut near);

        let point = |(vertex, gain): (usize, f64)| {
            let position = body.rest(vertex) + undented[vertex];
            let handle = |(column, (slot, axis)): (usize, (usize, Option<DVec3>))| {
                let vector = axis.unwrap_or(body.centre + rig.skeleton.rest(slot) - position) + columns[column];
                vector * if self.is_weighted { rig.weights.values[(column, vertex)] } else { 1.0 }
            };
            let vectors =
                [position - moment.collider.position].into_iter().chain(rig.skeleton.columns().enumerate().map(handle));
            let inputs =
                vectors.flat_map(|vector| (to_collider * vector).to_array().into_iter().take(body.dimension()));
            let to_rest =
                self.carriers.inverse_gradient(vertex, &undented) * DMat3::from_quat(moment.collider.rotation);
            Point { vertex, inputs: inputs.collect(), gain, to_rest }
        };
        near.into_iter().take(most).map(point).collect()
    }

    fn far(&self, loads: &[Load]) -> Vec<DVec3> {
        self.lesson.linear.dents(self.lesson.rehearsal.job.body(), &self.lesson.rehearsal.pads, loads)
    }

    fn examples(&self, dents: &[DentExample]) -> Examples {
        let of_dent = |example: &DentExample| {
            let far = self.far(&example.loads);
            let with_remainder = |point: Point| {
                let remainder = example.dent[point.vertex].as_dvec3() - far[point.vertex];
                (point.to_rest.inverse() * remainder, point)
            };
            self.points(example.moment, &example.loads, POINTS).into_iter().map(with_remainder).collect::<Vec<_>>()
        };
        let points: Vec<(DVec3, Point)> = dents.par_iter().flat_map_iter(of_dent).collect();
        let inputs = points.first().map_or(0, |(_, point)| point.inputs.len());
        Examples {
            inputs: Mat::from_fn(inputs, points.len(), |input, point| points[point].1.inputs[input]),
            outputs: Mat::from_fn(3, points.len(), |axis, point| points[point].0[axis]),
            gains: Gains::Each(Mat::from_fn(3, points.len(), |_, point| points[point].1.gain)),
        }
    }

    fn dents(&self, network: Option<&Network>, moment: Moment, loads: &[Load]) -> Vec<DVec3> {
        let mut dents = self.far(loads);
        let Some(network) = network else { return dents };
        let points = self.points(moment, loads, usize::MAX);
        let inputs = Mat::from_fn(network.inputs(), points.len(), |input, point| points[point].inputs[input]);
        let batch = network.forward_all(inputs.as_ref());
        for (index, point) in points.iter().enumerate() {
            dents[point.vertex] +=
                point.gain * (point.to_rest * DVec3::from_slice(batch.outputs().col_as_slice(index)));
        }
        dents
    }
}
