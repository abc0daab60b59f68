//! One correction: the principal components of its examples, and the network that weighs them.

use faer::{Col, Mat};

use super::corrections::Corrector;
use super::course::Course;
use super::features::{Feature, external_features, internal_features, network_input};
use super::sample::Example;
use crate::Result;
use crate::methods::handles::{Rig, Stance};
use crate::nn::{self, Examples, Recipe};
use crate::reduce::{Components, Job};

const HIDDEN: [usize; 4] = [64; 4];
const DESCENTS: usize = 20_000;
/// Bounds the memory and the time of the decomposition.
const MOST_SNAPSHOTS: usize = 1500;
/// How much strain energy counts beside displacement, in the PCA and so in the networks' loss.
const STRAIN: f64 = 0.3;

pub(crate) struct Lesson<'a> {
    rig: &'a Rig,
    is_internal: bool,
    features: Vec<Feature>,
    examples: Vec<&'a Example>,
    size: usize,
    /// Whether it leaves the scene's `hidden` and `descents` to another network.
    has_defaults: bool,
}

impl<'a> Lesson<'a> {
    pub(crate) fn internal(course: &'a Course, rig: &'a Rig, size: usize) -> Self {
        Self {
            rig,
            is_internal: true,
            features: internal_features(&rig.skeleton),
            examples: course.internal(),
            size,
            has_defaults: false,
        }
    }

    pub(crate) fn external(course: &'a Course, rig: &'a Rig, size: usize) -> Self {
        let features = external_features(&rig.skeleton, course.is_round());
        Self { rig, is_internal: false, features, examples: course.external(), size, has_defaults: false }
    }

    pub(crate) fn with_defaults(self) -> Self {
        Self { has_defaults: true, ..self }
    }

    /// None if there is nothing to learn.
    pub(crate) fn learn(self, job: &Job) -> Result<Option<Corrector>> {
        let Self { rig, is_internal, features, examples, size, has_defaults } = self;
        let (body, settings, mut random) = (job.body(), job.settings, job.random(8 + features.len() + (1 << 50)));
        let as_columns = |examples: &[&Example]| {
            Mat::from_fn(3 * body.masses.len(), examples.len(), |i, j| {
                examples[j].correction.get(i).map_or(0.0, |&r| f64::from(r))
            })
        };
        let mut shown: Vec<&Example> =
            examples.iter().copied().filter(|example| !example.correction.is_empty()).collect();
        if size == 0 || features.is_empty() || shown.is_empty() {
            return Ok(None);
        }
        job.report("finding principal components", 0, 1);
        random.shuffle(&mut shown);
        let components = Components::new(body, &as_columns(&shown[..shown.len().min(MOST_SNAPSHOTS)]), size, STRAIN)?;
        let (found, duals) = (components.fields.ncols(), components.duals(body));
        let codes: Vec<Mat<f64>> = examples.chunks(256).map(|chunk| duals.transpose() * as_columns(chunk)).collect();
        let size = found.next_multiple_of(4).max(4);
        let input = |example: &&Example| network_input(&rig.skeleton, &example.stance(rig), &features, example.size);
        let inputs: Vec<_> = examples.iter().map(input).collect();
        // Lengths and directions must vary alike, whatever the size of the body.
        let unit = |i: usize| if features[i / 4].axis.is_some() { 1.0 } else { 4.0 / body.diagonal };
        let units = Mat::from_fn(4 * features.len(), 4 * features.len(), |i, j| unit(i) * f64::from(i == j));
        let code = |k: usize, j: usize| if k < found { codes[j / 256][(k, j % 256)] } else { 0.0 };
        let examples = Examples::new(
            Mat::from_fn(units.nrows(), examples.len(), |i, j| unit(i) * inputs[j][i]),
            Mat::from_fn(size, examples.len(), code),
        );

        // The internal correction is smooth, and is learned sooner.
        let steps =
            settings.descents.filter(|_| !has_defaults).unwrap_or(DESCENTS).div_ceil(if is_internal { 2 } else { 1 });
        // Networks may be fitted at once, and only one of them reports.
        let reports =
            !has_defaults && (!is_internal || settings.external == Some(0) || job.source(0).colliders.is_empty());
        let progress = |done: usize| job.report_descent("fitting the networks", done * usize::from(reports), steps);
        let hidden = settings.hidden.as_deref().filter(|_| !has_defaults).unwrap_or(&HIDDEN);
        let recipe = Recipe {
            hidden,
            activation: settings.activation.unwrap_or_default(),
            steps,
            batch: 128,
            progress: &progress,
        };
        let mut network = nn::fit(examples, &recipe, &mut random)?;
        network.take_inputs(&units, &Col::zeros(units.nrows()));
        if is_internal {
            network.zero_at(&network_input(&rig.skeleton, &Stance::alone(rig.skeleton.rest_poses()), &features, 0.0));
        }
        let fields =
            Mat::from_fn(
                components.fields.nrows(),
                size,
                |i, k| if k < found { components.fields[(i, k)] } else { 0.0 },
            );
        Ok(Some(Corrector::new(network, features, &fields, body.dimension())))
    }
}
