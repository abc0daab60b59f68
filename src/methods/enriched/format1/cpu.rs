//! Finds each step's hits, and blends their fields and weights.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use super::database::{Blend, Database, denters, hit, is_flat};
use crate::Result;
use crate::basis::moving::{Now, Renewal, Source};
use crate::reduce::side_by_side;
use crate::solver::{Problem, Saved};

#[derive(Clone)]
pub(super) struct Enricher {
    problem: Problem,
    database: Arc<Database>,
    denters: Vec<Range<usize>>,
    /// Of the cubature's cells, from the body's.
    centres: Vec<DVec3>,
    has_strayed: bool,
}

impl Enricher {
    pub(super) fn new(problem: &Problem, database: Database) -> Self {
        let centres = database
            .cubature
            .cells
            .iter()
            .map(|&cell| problem.body.cell_centre(cell as usize) - problem.body.centre)
            .collect();
        Self {
            problem: problem.clone(),
            denters: denters(problem),
            centres,
            database: Arc::new(database),
            has_strayed: false,
        }
    }

    /// Each cell goes by the contacts that are nearest to it.
    fn weights(&self, contacts: &[(DVec3, Blend)]) -> Vec<f64> {
        let (database, count) = (&self.database, self.centres.len());
        let weight = |(cell, centre): (usize, &DVec3)| {
            let own = |(hit, blend): &(DVec3, Blend)| {
                let blended: f64 =
                    blend.iter().map(|&(point, share)| share * f64::from(database.weights[point * count + cell])).sum();
                glam::DVec2::new(blended, 1.0)
                    / (1.0 + hit.distance_squared(*centre) / database.spacing.powi(2)).powi(4)
            };
            let sum: glam::DVec2 = contacts.iter().map(own).sum();
            sum.x / sum.y
        };
        if contacts.is_empty() {
            database.cubature.weights.clone()
        } else {
            self.centres.iter().enumerate().map(weight).collect()
        }
    }
}

impl Source for Enricher {
    fn restore(&mut self, state: &Saved) -> Result<()> {
        self.has_strayed = state.one::<f64>("strayed")? > 0.0;
        Ok(())
    }

    fn renew(&mut self, now: &Now) -> Renewal {
        let (body, mut contacts) = (&self.problem.body, Vec::new());
        for parts in &self.denters {
            let distance = |&v: &u32| {
                let position = body.rest(v as usize) + now.displacements[v as usize];
                parts
                    .clone()
                    .map(|i| self.problem.parts[i].shape.distance(now.inputs.parts[i][1].to_local(position)).0)
                    .fold(f64::MAX, f64::min)
            };
            let Some(hit) = hit(body, &body.touchable.iter().map(distance).collect::<Vec<_>>()) else { continue };
            let blend = self.database.blend(hit).filter(|_| contacts.len() < self.database.slots(&self.problem));
            self.has_strayed |= blend.is_none() && !is_flat(&self.problem, parts);
            contacts.extend(blend.map(|blend| (hit, blend)));
        }
        let blocks: Vec<_> = contacts.iter().map(|(_, blend)| self.database.blended_fields(body, blend)).collect();
        let none = Mat::zeros(now.fixed.nrows(), 0);
        Renewal {
            fields: side_by_side(&blocks.iter().chain([&none]).map(Mat::as_ref).collect::<Vec<_>>()),
            weights: Some(self.weights(&contacts)),
        }
    }

    fn strayed(&self) -> Option<&'static str> {
        self.has_strayed.then_some(super::STRAYED)
    }
}
