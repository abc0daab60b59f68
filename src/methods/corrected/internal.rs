//! Learns how the inside relaxes: the exact linear response, and a network for what that leaves.

use faer::{Col, Mat};
use glam::Vec3;
use rayon::prelude::*;

use super::corrections::{Corrections, Corrector, MOST_CODES};
use super::course::Course;
use super::examples::State;
use super::features::{Feature, joint_features, network_input};
use super::response::linear_response;
use crate::Result;
use crate::methods::handles::{Rig, Stance};
use crate::nn::{self, Examples, Recipe};
use crate::reduce::{Components, Job};

const FIELDS: usize = 16;
const HIDDEN: [usize; 2] = [64; 2];
const DESCENTS: usize = 15_000;
/// How much strain energy counts beside displacement, in the PCA and so in the network's loss.
const STRAIN: f64 = 0.3;

/// The network has the shape and the descents that the scene asks for if it `takes_settings`.
pub(crate) fn learn(job: &Job, course: &Course, takes_settings: bool) -> Result<Corrections> {
    if job.settings.internal == Some(0) {
        return Ok(Corrections::default());
    }
    let bare_rig = course.bare_rig();
    let features = joint_features(&bare_rig.skeleton);
    let response = linear_response(job.body(), &bare_rig, &features, &mut course.held_elasticity(job)?);

    // Without other poses than rest there is nothing for a network to go by.
    let usual_size = if course.sampling.is_at_rest(job) { 0 } else { FIELDS };
    let room = MOST_CODES - response.as_ref().map_or(0, |response| response.network.outputs());
    let size = job.settings.internal.unwrap_or(usual_size).next_multiple_of(4).min(room);
    let mut corrections = Corrections { response, ..Corrections::default() };
    if size > 0 && corrections.response.is_some() {
        let lesson = Lesson { job, rig: corrections.added_to(bare_rig), features };
        corrections.internal = lesson.learn(course, size, takes_settings)?;
    }
    Ok(corrections)
}

struct Lesson<'a> {
    job: &'a Job<'a>,
    /// With the linear response.
    rig: Rig,
    features: Vec<Feature>,
}

impl Lesson<'_> {
    /// None if no network does better than the response alone.
    fn learn(&self, course: &Course, size: usize, takes_settings: bool) -> Result<Option<Corrector>> {
        let Self { job, rig, features } = self;
        let body = job.body();
        let [states, checks] = [course.learned(), course.checks()]
            .map(|samples| samples.iter().flat_map(|sample| &sample.states).collect::<Vec<_>>());

        job.report("finding principal components", 0, 1);
        let remainders = self.remainders(&states);
        let components = Components::new(body, &remainders, size, STRAIN)?.padded();
        let duals = components.duals(body);

        // Lengths and directions must vary alike, whatever the size of the body.
        let units = Col::from_fn(4 * features.len(), |input| features[input / 4].length(&rig.skeleton).recip());
        let examples = |states: &[&State], remainders: &Mat<f64>| {
            let inputs: Vec<_> = states.iter().map(|state| self.input(&state.poses)).collect();
            let inputs = Mat::from_fn(units.nrows(), states.len(), |i, j| units[i] * inputs[j][i]);
            Examples::new(inputs, duals.transpose() * remainders)
        };
        let learned = examples(&states, &remainders);
        let checked = examples(&checks, &self.remainders(&checks));

        let steps = job.settings.descents.filter(|_| takes_settings).unwrap_or(DESCENTS);
        let recipe = Recipe {
            hidden: job.settings.hidden.as_deref().filter(|_| takes_settings).unwrap_or(&HIDDEN),
            activation: job.settings.activation.unwrap_or_default(),
            steps,
            batch: 64,
            progress: &|done| job.report_descent("fitting the internal correction", done, steps),
        };
        let Some(mut network) = nn::fit_checked(learned, &checked, &recipe, &mut job.random(1 << 50))? else {
            return Ok(None);
        };
        network.take_scaled_inputs(&units);
        network.zero_at(&self.input(&rig.skeleton.rest_poses()));
        Ok(Some(Corrector::new(network, features.clone(), &components.fields, body.dimension())))
    }

    fn input(&self, poses: &[glam::DVec4]) -> Vec<f64> {
        network_input(&self.rig.skeleton, &Stance::alone(poses.to_vec()), &self.features, 0.0)
    }

    /// For each state a column: its relaxation, less the linear response.
    fn remainders(&self, states: &[&State]) -> Mat<f64> {
        let Self { job, rig, .. } = self;
        let remainder = |state: &&State| {
            let placed = rig.place_all(job.body(), &Stance::alone(state.poses.clone()));
            let gradients = rig.weights.all_gradients(&rig.skeleton.displace_columns(&state.poses));
            let misses = state.relaxed(rig).into_iter().zip(placed).map(|(relaxed, placed)| relaxed - placed);
            misses.zip(gradients).map(|(miss, gradient)| (gradient.inverse() * miss).as_vec3()).collect()
        };
        let remainders: Vec<Vec<Vec3>> = states.par_iter().map(remainder).collect();
        crate::reduce::fields(job.body(), states.len(), |state, vertex| remainders[state][vertex].as_dvec3())
    }
}
