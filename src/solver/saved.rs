//! One body's part of a saved state: named arrays of physical quantities, which are the same on both backends.

use bytemuck::Pod;
use glam::DVec3;

use super::{History, PointForce, Source, Status};
use crate::io::Archive;
use crate::{Error, Result};

/// What the names of arrays begin with: those of bodies that meet, and those of the body or instance `id`.
pub(crate) const JOINT_PREFIX: &str = "joint.";

pub(crate) fn body_prefix(id: usize) -> String {
    format!("{id}.")
}

/// Where a solver writes its state.
pub(crate) struct Saving<'a> {
    pub(crate) archive: &'a mut Archive,
    /// Tells one body's arrays from another's.
    pub(crate) prefix: String,
}

/// What it reads back. The sizes of all arrays have been checked, but for those that [`is_optional`] names.
pub(crate) struct Saved<'a> {
    pub(crate) archive: &'a Archive,
    pub(crate) prefix: String,
    /// Whether a step had been taken.
    pub(crate) has_begun: bool,
}

/// Whether a state may lack the array, or have it in any size: no result depends on it beyond the solver's tolerance.
pub(crate) fn is_optional(name: &str) -> bool {
    name.ends_with(".forces") || name.contains(".warm.")
}

impl Saving<'_> {
    pub(crate) fn of_body(&mut self, id: usize) -> Saving<'_> {
        Saving { archive: self.archive, prefix: body_prefix(id) }
    }

    /// Adds values that are made of `f64`, a row each.
    pub(crate) fn put<T: Pod>(&mut self, name: &str, values: &[T]) {
        let shape = [values.len(), size_of::<T>() / size_of::<f64>()];
        self.archive.insert::<f64>(&format!("{}{name}", self.prefix), &shape, bytemuck::cast_slice(values));
    }
}

impl Saved<'_> {
    pub(crate) fn of_body(&self, id: usize) -> Self {
        Self { prefix: body_prefix(id), ..*self }
    }

    pub(crate) fn get<T: Pod>(&self, name: &str) -> Result<Vec<T>> {
        let name = format!("{}{name}", self.prefix);
        let numbers = self.archive.rows::<f64>(&name, &[size_of::<T>() / size_of::<f64>()]);
        Ok(bytemuck::pod_collect_to_vec(&numbers.map_err(|_| lacks(&name))?))
    }

    pub(crate) fn one<T: Pod>(&self, name: &str) -> Result<T> {
        self.get(name)?.first().copied().ok_or_else(|| lacks(name))
    }

    /// An optional array, if it is there with `count` rows.
    pub(crate) fn optional<T: Pod>(&self, name: &str, count: usize) -> Option<Vec<T>> {
        self.get(name).ok().filter(|values| values.len() == count)
    }
}

/// The error for a state without the array `name`.
pub(crate) fn lacks(name: &str) -> Error {
    Error::input(format!("the state is damaged: `{name}` is missing or has the wrong size"))
}

/// What Newton's method carries from one step to the next.
#[derive(Clone, Debug)]
pub(crate) struct Standing {
    pub(crate) status: Status,
    /// Whether the last step met its tolerance.
    pub(crate) converged: bool,
    /// The factor by which the barrier has been stiffened; zero before the first step.
    pub(crate) boost: f64,
    /// The least distance from a collider, as a share of the gap, and at most 1.
    pub(crate) least_gap: f64,
    pub(crate) forces: Vec<PointForce>,
}

impl Default for Standing {
    fn default() -> Self {
        Self { status: Status::default(), converged: true, boost: 1.0, least_gap: 1.0, forces: Vec::new() }
    }
}

impl Standing {
    pub(crate) fn save(&self, state: &mut Saving) {
        let Status { iterations, unconverged, blocked, overflow, non_finite, .. } = self.status;
        let [needed, room] = overflow.unwrap_or_default();
        state.put("counts", &[[iterations, unconverged, blocked, non_finite.into()].map(|count| count as f64)]);
        state.put("overflow", &[[needed as f64, room as f64]]);
        state.put("converged", &[f64::from(self.converged)]);
        state.put("contact", &[[self.boost, self.least_gap]]);

        let row = |point: &PointForce| {
            let (kind, index) = match point.source {
                Source::Part(part) => (0.0, part),
                Source::Anchor(anchor) => (1.0, anchor),
                Source::Surface => (2.0, 0),
            };
            [point.vertex as f64, kind, index as f64, point.force.x, point.force.y, point.force.z]
        };
        let acting = self.forces.iter().filter(|point| point.force != DVec3::ZERO);
        state.put("forces", &acting.map(row).collect::<Vec<_>>());
    }

    /// For a body with so many `vertices`, among so many collider `parts`.
    pub(crate) fn load(state: &Saved, vertices: usize, parts: usize) -> Result<Self> {
        let [iterations, unconverged, blocked, non_finite] = state.one::<[f64; 4]>("counts")?.map(|count| count as u64);
        let [needed, room] = state.one::<[f64; 2]>("overflow")?.map(|count| count as usize);
        let overflow = (needed > 0).then_some([needed, room]);
        let status =
            Status { iterations, unconverged, blocked, overflow, non_finite: non_finite > 0, ..Status::default() };
        let [boost, least_gap] = state.one("contact")?;

        let point_force = |[vertex, kind, index, x, y, z]: [f64; 6]| {
            let source = match kind as usize {
                0 if (index as usize) < parts => Source::Part(index as usize),
                1 => Source::Anchor(index as usize),
                _ => return None,
            };
            let vertex = vertex as usize;
            (vertex < vertices).then_some(PointForce { vertex, source, force: DVec3::new(x, y, z) })
        };
        let forces = state.get("forces").unwrap_or_default().into_iter().filter_map(point_force).collect();
        Ok(Self { status, converged: state.one::<f64>("converged")? > 0.0, boost, least_gap, forces })
    }
}

/// The state of a solver that keeps it at the vertices.
pub(crate) struct VertexState {
    pub(crate) standing: Standing,
    pub(crate) displacements: Vec<DVec3>,
    pub(crate) histories: Vec<History>,
}

impl VertexState {
    pub(crate) fn save(&self, state: &mut Saving) {
        self.standing.save(state);
        state.put("displacements", &self.displacements);
        state.put("histories", &self.histories);
    }

    /// Among so many collider `parts`.
    pub(crate) fn load(state: &Saved, parts: usize) -> Result<Self> {
        let displacements = state.get("displacements")?;
        let standing = Standing::load(state, displacements.len(), parts)?;
        Ok(Self { standing, displacements, histories: state.get("histories")? })
    }
}
