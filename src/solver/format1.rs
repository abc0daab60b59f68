//! Reads the saved states of format 1, whose GPU half held whole buffers. The layouts here are those of that format,
//! and must never change.

use bytemuck::Pod;
use encase::internal::CreateFrom;
use encase::{ShaderSize, ShaderType, StorageBuffer};
use glam::{DQuat, DVec3, Vec2, Vec3};

use super::{History, PointForce, Problem, Saving, Source, Standing, Status, VertexState, lacks};
use crate::Result;
use crate::io::Archive;

/// One body's arrays in format 1, and those of format 2 that have been made of them so far.
pub(crate) struct Migration<'a> {
    pub(crate) old: &'a Archive,
    pub(crate) new: Archive,
    pub(crate) prefix: String,
    pub(crate) is_from_gpu: bool,
}

/// How every solver's buffer `state` began.
#[derive(Clone, Copy, ShaderType)]
pub(crate) struct Search {
    bracket: [Vec2; 3],
    trial: [u32; 8],
    converged: u32,
    sizes: [u32; 6],
    stiffness: f32,
    last_stiffness: f32,
    least_gap: f32,
    shares: [f32; 2],
    touches: u32,
    iterations: u32,
    unconverged: u32,
    blocked: u32,
    overflow: u32,
    non_finite: u32,
}

#[derive(Clone, Copy, ShaderType)]
struct Touch {
    gradient: Vec3,
    vertex: u32,
    diagonal: Vec3,
    source: u32,
    off_diagonal: Vec3,
}

/// A vertex in full order.
#[derive(Clone, Copy, ShaderType)]
struct Node {
    work: [Vec3; 6],
    history: [Vec3; 4],
    touch: [Vec3; 3],
}

impl Migration<'_> {
    pub(crate) fn saving(&mut self) -> Saving<'_> {
        Saving { archive: &mut self.new, prefix: self.prefix.clone() }
    }

    fn name(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// An array of the host, which was a flat list of `f64`.
    pub(crate) fn numbers<T: Pod>(&self, name: &str) -> Result<Vec<T>> {
        let numbers = self.old.rows::<f64>(&self.name(name), &[]).ok();
        let whole = numbers.filter(|numbers| size_of_val(&numbers[..]) % size_of::<T>() == 0);
        Ok(bytemuck::pod_collect_to_vec(&whole.ok_or_else(|| lacks(&self.name(name)))?))
    }

    /// The same, if it has `count` values.
    pub(crate) fn exactly<T: Pod>(&self, name: &str, count: usize) -> Result<Vec<T>> {
        Some(self.numbers(name)?).filter(|values| values.len() == count).ok_or_else(|| lacks(&self.name(name)))
    }

    pub(crate) fn number<T: Pod>(&self, name: &str) -> Result<T> {
        Ok(self.exactly(name, 1)?[0])
    }

    /// What a buffer began with.
    pub(crate) fn record<T: ShaderType + CreateFrom>(&self, name: &str) -> Result<T> {
        let words = self.old.rows::<u32>(&self.name(name), &[]).ok();
        let record = words.and_then(|words| StorageBuffer::new(bytemuck::cast_slice::<_, u8>(&words)).create().ok());
        record.ok_or_else(|| lacks(&self.name(name)))
    }

    /// The first `count` records of a buffer.
    pub(crate) fn records<T: ShaderType + ShaderSize + CreateFrom>(&self, name: &str, count: usize) -> Result<Vec<T>> {
        self.first_of(name, self.record(name)?, count)
    }

    /// The first `count` of the `records` that the buffer `name` had.
    pub(crate) fn first_of<T>(&self, name: &str, mut records: Vec<T>, count: usize) -> Result<Vec<T>> {
        records.truncate(count);
        if records.len() == count { Ok(records) } else { Err(lacks(&self.name(name))) }
    }

    /// So many vectors, from the host or from a buffer.
    pub(crate) fn vectors(&self, name: &str, count: usize) -> Result<Vec<DVec3>> {
        if self.is_from_gpu {
            Ok(self.records::<Vec3>(name, count)?.into_iter().map(Vec3::as_dvec3).collect())
        } else {
            self.exactly(name, count)
        }
    }

    pub(crate) fn histories(&self, count: usize) -> Result<Vec<History>> {
        Ok(self.vectors("histories", 4 * count)?.as_chunks().0.to_vec())
    }

    /// The host kept each part of the history of `count` slots or vertices by itself.
    pub(crate) fn histories_by_parts(&self, count: usize) -> Result<Vec<History>> {
        let [velocity, step, change, acceleration] =
            ["velocity", "step", "velocity_change", "acceleration"].map(|name| self.exactly::<DVec3>(name, count));
        let parts = [velocity?, step?, change?, acceleration?];
        Ok((0..count).map(|i| parts.each_ref().map(|part| part[i])).collect())
    }

    /// The host's `counts`.
    pub(super) fn status(&self) -> Result<Status> {
        let [iterations, unconverged, blocked, lost] = self.number::<[f64; 4]>("counts")?.map(|count| count as u64);
        Ok(Status { iterations, unconverged, blocked, non_finite: lost > 0, ..Status::default() })
    }

    /// `to_world` turns the axes that a solver on the GPU had.
    pub(crate) fn standing(&self, problem: &Problem, to_world: DQuat) -> Result<Standing> {
        if !self.is_from_gpu {
            let [boost, least_gap] = self.number("contact")?;
            let converged = self.number::<f64>("converged")? > 0.0;
            return Ok(Standing { status: self.status()?, converged, boost, least_gap, forces: Vec::new() });
        }
        let search: Search = self.record("state")?;
        if search.stiffness == 0.0 {
            return Ok(Standing::default());
        }

        let first_anchor = problem.parts.len().max(1);
        let point_force = |touch: Touch| PointForce {
            vertex: touch.vertex as usize,
            source: Source::from_index(touch.source as usize, first_anchor),
            force: -(to_world * touch.gradient.as_dvec3()),
        };
        let status = Status {
            unsearched: false,
            iterations: search.iterations.into(),
            unconverged: search.unconverged.into(),
            blocked: search.blocked.into(),
            overflow: (search.overflow > 0).then_some([search.overflow as usize, 0]),
            strayed: None,
            non_finite: search.non_finite != 0,
        };
        Ok(Standing {
            status,
            converged: search.converged != 0,
            boost: f64::from(search.stiffness) / f64::from(problem.stiffness as f32),
            least_gap: search.least_gap.into(),
            forces: self.records("touches", search.touches as usize)?.into_iter().map(point_force).collect(),
        })
    }

    /// That of so many `vertices` in full order.
    pub(super) fn full_order(&self, problem: &Problem, vertices: usize) -> Result<VertexState> {
        let histories = if self.is_from_gpu {
            let nodes = self.records::<Node>("nodes", vertices)?;
            nodes.into_iter().map(|node| node.history.map(Vec3::as_dvec3)).collect()
        } else {
            self.histories_by_parts(vertices)?
        };
        let displacements = self.vectors("displacements", vertices)?;
        Ok(VertexState { standing: self.standing(problem, DQuat::IDENTITY)?, displacements, histories })
    }
}

/// For bodies in full order. On the GPU, those that meet have all of their state in the joint's.
pub(crate) fn migrate_full_order(problem: &Problem, bodies: &mut [Migration]) -> Result<()> {
    for body in bodies.iter_mut().filter(|body| !(body.is_from_gpu && problem.is_joined)) {
        body.full_order(problem, problem.body.masses.len())?.save(&mut body.saving());
    }
    Ok(())
}
