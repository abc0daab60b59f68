//! What acts on a body from outside, as every GPU solver takes it: fields, pulls, actuators and colliders.

use std::collections::BTreeMap;

use glam::{DQuat, DVec3, DVec4, UVec4, Vec3, Vec4};

use super::actuators::{ActuatorSizes, add_actuators};
use super::outline::{self, Patch, PatchRoom};
use super::{entry, records, rig};
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::mesh::cluster;
use crate::physics::{Pose, Primitive, Shape};
use crate::scene::ContactModel;
use crate::solver::{Inputs, PointForce, Problem, Source, Spot};
use crate::world::Drive;
use crate::{Error, Result};

/// Surface vertices that share a bounding sphere.
const CLUSTER: usize = 16;
/// The widest workgroup that WebGPU promises.
pub(crate) const MOST_LANES: usize = 256;
/// As many as fit in a uniform buffer.
const MOST_PARTS: usize = 512;

pub(crate) struct Surroundings {
    pub(crate) problem: Problem,
    /// With the fields that never change filled in.
    pub(super) record: records::Inputs,
    constants: Constants,
    touch_room: usize,
    /// Of each part.
    shapes: Vec<records::Shape>,
    roots: Vec<UVec4>,
    /// These find the vertices and the elements that are near colliders.
    clearance: Option<Kernel>,
    element_clearance: Option<Kernel>,
}

impl Surroundings {
    /// The constants that every solver kernel of the body shares.
    pub(crate) fn constants(&self) -> Constants {
        self.constants.clone()
    }

    /// Makes the buffers for inputs and contact. `record` has the solver's own settings, and `displacements` exists.
    /// The workgroup that lists the touches has at most so many `lanes`.
    pub(crate) fn new(
        problem: &Problem,
        buffers: &mut Buffers,
        record: records::Inputs,
        patch_room: PatchRoom,
        lanes: usize,
    ) -> Result<Self> {
        let (body, parts) = (&problem.body, problem.parts.len());
        let work = parts * (CLUSTER + 1) * (3 + Loops::of(problem).distance);
        if parts > MOST_PARTS || work > buffers.gpu().loop_limit() {
            return Err(Error::input(format!(
                "the colliders have {parts} parts, too many of their kind for the GPU; join some into a mesh, or use \
                 the CPU backend"
            )));
        }
        let mut data = Vec::new();
        let mut shapes: Vec<_> = problem.parts.iter().map(|part| shape_record(&part.shape, &mut data)).collect();
        for (shape, &is_cushioned) in shapes.iter_mut().zip(&problem.cushioned) {
            shape.is_cushioned = is_cushioned.into();
        }
        let mut touchable = if problem.has_contact() { body.touchable.clone() } else { Vec::new() };
        cluster(&body.mesh.vertices, &mut touchable, CLUSTER);
        let record_of =
            |&vertex: &u32| records::Touchable { rest: (body.rest(vertex as usize) - body.centre).as_vec3(), vertex };

        let candidates = record.candidates as usize;
        let touch_room = touch_room(problem, candidates, lanes);
        buffers.table("shape_data", data.as_flattened())?;
        buffers.records("touchable", &touchable.iter().map(record_of).collect::<Vec<_>>())?;
        ["inputs", "counts"].into_iter().try_for_each(|name| buffers.input::<records::Inputs>(name, 1))?;
        buffers.input::<records::Part>("parts", parts)?;
        buffers.input::<records::Pull>("pulls", problem.most_pulls())?;
        add_actuators(buffers, body)?;
        if !problem.frictions.is_empty() {
            let frictions: Vec<f32> = problem.frictions.iter().map(|&friction| friction as f32).collect();
            buffers.records("vertex_frictions", &frictions)?;
        }
        buffers.zeroed_table("clearances", touchable.len() * (1 + parts.div_ceil(4)))?;
        buffers.zeroed::<records::Pair>("pairs", candidates)?;
        buffers.zeroed::<Patch>("patches", patch_room.patches)?;
        buffers.zeroed::<records::Touch>("touches", touch_room + ActuatorSizes::of(body).notes())?;
        if problem.has_cushions() {
            buffers.zeroed_records::<records::Cushion>("cushions", problem.most_cushions())?;
            buffers.zeroed_records::<u32>("cushion_counts", 1)?;
        }

        let constants = patch_room.constants(scene_constants(problem));
        let constants = constants.count("TOUCH_ROOM", touch_room);
        let roots = outline::add_features(buffers, &problem.outline)?;
        let element_clearance = outline::add_elements(buffers, problem, &constants)?;
        let in_clusters = constants.clone().count("CLUSTER", CLUSTER).count("LANES", 64);
        let workgroups = touchable.len().div_ceil(64 * CLUSTER);
        let clearance =
            problem.has_contact().then(|| buffers.kernel("solver/clearance", &in_clusters, workgroups)).transpose()?;
        let record = records::Inputs {
            mass: body.mass as f32,
            diagonal: body.diagonal as f32,
            gap: problem.gap as f32,
            stiffness: problem.stiffness as f32,
            sticking: problem.sticking as f32,
            shift: problem.shift as f32,
            touchable: touchable.len() as u32,
            vertices: body.masses.len() as u32,
            ..record
        };
        Ok(Self {
            problem: problem.clone(),
            record,
            constants,
            touch_room,
            shapes,
            roots,
            clearance,
            element_clearance,
        })
    }

    pub(super) fn touch_room(&self) -> usize {
        self.touch_room
    }

    /// Uploads what has changed, and records the search for vertices and elements near colliders.
    pub(crate) fn begin_step(&self, buffers: &mut Buffers, recorder: &mut Recorder) {
        buffers.upload(recorder);
        self.clearance.iter().for_each(|kernel| recorder.dispatch(kernel));
        self.begin_elements(recorder);
    }

    /// The part of that which elements need.
    pub(crate) fn begin_elements(&self, recorder: &mut Recorder) {
        recorder.dispatch_all(self.element_clearance.as_slice());
    }

    pub(crate) fn send(&self, inputs: &Inputs, buffers: &mut Buffers) {
        let body = &self.problem.body;
        let scheme = inputs.scheme;
        let weights = |weights: [f64; 4]| DVec4::from(weights).as_vec4();
        let record = records::Inputs {
            still: weights(scheme.still),
            coasting: weights(scheme.coasting),
            guess: weights(scheme.guess),
            load: weights(scheme.load(body.damping)),
            acceleration: inputs.field.at(body.centre).as_vec3(),
            rate: scheme.rate as f32,
            angular: inputs.field.angular.as_vec3(),
            inertia: scheme.inertia as f32,
            mass_weight: scheme.mass_weight(body.damping) as f32,
            viscosity: (body.damping.stiffness * scheme.rate) as f32,
            pulls: inputs.pulls.len() as u32,
            stiffness_factor: scheme.stiffness_factor as f32,
            stiffness: (self.problem.stiffness * self.problem.firmness.share(scheme.stiffness_factor)) as f32,
            ..self.record
        };
        ["inputs", "counts"].into_iter().for_each(|name| buffers.update(name, &[record]));

        if let Some(bones) = &inputs.bones {
            rig::send_bones(buffers, &bones.pose, &bones.still);
        }

        let pulls = inputs.pulls.iter().map(|pull| self.problem.eased(pull)).map(|pull| records::Pull {
            goal: pull.target.as_vec3(),
            stiffness: pull.stiffness as f32,
            force: pull.force.as_vec3(),
            vertex: pull.vertex as u32,
            axes: pull.axes.as_vec3(),
            anchor: pull.anchor as u32,
        });
        buffers.update("pulls", &pulls.collect::<Vec<_>>());
        if !inputs.drives.is_empty() {
            let entry = |drive: &Drive| Vec4::new(drive.value as f32, drive.stiffness_factor as f32, 0.0, 0.0);
            buffers.update("drives", &inputs.drives.iter().map(entry).collect::<Vec<_>>());
        }

        if self.clearance.is_some() || self.problem.has_cushions() {
            let part = |(i, [before, after]): (usize, &[Pose; 2])| records::Part {
                position: (after.position - body.centre).as_vec3(),
                friction: (inputs.friction_factor * self.problem.parts[i].friction) as f32,
                rotation: after.rotation.as_quat().into(),
                turned: (after.rotation * before.rotation.conjugate()).as_quat().into(),
                moved: (after.position - before.position).as_vec3(),
                feature_radius: self.problem.outline.features[i]
                    .as_ref()
                    .map_or(0.0, |features| features.radius as f32),
                roots: self.roots[i],
                shape: self.shapes[i],
            };
            buffers.update("parts", &inputs.parts.iter().enumerate().map(part).collect::<Vec<_>>());
        }
    }

    /// Reads the first `count` touches, whose gradients `to_world` turns, and sums them by vertex and source.
    pub(super) fn point_forces(&self, buffers: &Buffers, count: u32, to_world: DQuat) -> Result<Vec<PointForce>> {
        let parts = self.problem.parts.len().max(1);
        let touches = buffers.read::<records::Touch>("touches", count as usize)?;
        let mut sums = BTreeMap::<[u32; 2], DVec3>::new();
        for touch in touches.iter().filter(|touch| touch.gradient != Vec3::ZERO) {
            let shares = touch.shares.as_dvec2();
            let vertices = [touch.vertex, touch.corners.x, touch.corners.y];
            let spot = Spot { vertices, weights: [1.0 - shares.element_sum(), shares.x, shares.y] };
            for (vertex, weight) in spot.corners() {
                *sums.entry([vertex as u32, touch.source]).or_default() += weight * touch.gradient.as_dvec3();
            }
        }
        let forces = sums.into_iter().map(|([vertex, source], gradient)| PointForce {
            vertex: vertex as usize,
            source: Source::from_index(source as usize, parts),
            force: -(to_world * gradient),
        });
        Ok(forces.collect())
    }
}

/// The constants that follow from the body and the colliders alone.
pub(crate) fn scene_constants(problem: &Problem) -> Constants {
    let body = &problem.body;
    let laws = body.cells.iter().fold(0, |laws, cell| laws | 1 << cell.material.law as usize);
    let shapes = problem.parts.iter().fold(0, |shapes, part| shapes | 1 << kind(&part.shape));
    let frictions = if problem.frictions.is_empty() { "solver/part_frictions" } else { "solver/vertex_frictions" };
    outline::constants(&problem.outline, ActuatorSizes::of(body).constants(rig::with_hooks(Constants::default(), body)))
        .import("FRICTIONS", frictions)
        .count("DIMENSION", body.dimension())
        .count("LAWS", laws)
        .count("SHAPES", shapes)
        .count("PARTS", problem.parts.len().max(1))
        .flag("QUADRATIC", body.is_quadratic)
        .flag("DAMPED", body.damping.stiffness > 0.0)
        .flag("CONTACT", problem.has_contact())
        .flag("CUSHIONED", problem.has_cushions())
        .import("CUSHIONS", if problem.has_cushions() { "solver/step_cushions" } else { "solver/no_cushions" })
        .flag("BARRIER", problem.model == ContactModel::Barrier)
}

/// A workgroup pads the pairs, the pulls and the cushions to whole rows of its `lanes`.
fn touch_room(problem: &Problem, candidates: usize, lanes: usize) -> usize {
    let loads = ActuatorSizes::of(&problem.body).nodes + problem.most_pulls();
    candidates + loads + problem.most_cushions().next_multiple_of(lanes) + 2 * lanes
}

/// The most loop iterations of the kernels' contact functions in a scene.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loops {
    /// One signed distance.
    pub(crate) distance: usize,
    /// Making, guarding and evaluating one pair, or else bounding the step by it.
    pub(super) pair: usize,
}

impl Loops {
    pub(crate) fn of(problem: &Problem) -> Self {
        // Lanes with parts of different kinds run one after another.
        let (mut edges, mut grid) = (0, 0);
        for part in &problem.parts {
            match &part.shape.primitive {
                Primitive::Polygon(corners) => edges = edges.max(corners.len() + 1),
                Primitive::Grid(_) => grid = 10,
                _ => {}
            }
        }
        let (distance, sweep) = (edges + grid, 8 + 8 * edges + 27 * grid);
        Self { distance, pair: 8 + 5 * distance + 2 * sweep }
    }

    /// The compaction by a workgroup of `lanes`.
    pub(super) fn cull(problem: &Problem, lanes: usize) -> usize {
        if !problem.has_contact() {
            return 0;
        }
        let parts = problem.parts.len();
        let rows = [problem.body.touchable.len(), problem.outline.elements.len()].map(|count| count.div_ceil(lanes));
        rows.into_iter().filter(|&rows| rows > 0).map(|rows| lanes + rows * (3 * parts.div_ceil(4) + parts)).sum()
    }
}

/// The number that `kernels/physics/shape.wgsl` gives the shape's kind.
fn kind(shape: &Shape) -> u32 {
    match shape.primitive {
        Primitive::Plane => 0,
        Primitive::Capsule { .. } => 1,
        Primitive::Cylinder { .. } => 2,
        Primitive::Box { .. } => 3,
        Primitive::Polygon(_) => 4,
        Primitive::Grid(_) => 5,
    }
}

/// Describes `shape`, and appends its entries of `shape_data`.
pub(super) fn shape_record(shape: &Shape, data: &mut Vec<[f32; 4]>) -> records::Shape {
    let side = if shape.inside_out { -1.0 } else { 1.0 };
    let mut record = records::Shape { kind: kind(shape), first: data.len() as u32, side, ..Default::default() };
    match &shape.primitive {
        Primitive::Plane => {}
        &Primitive::Capsule { radius, half_length } | &Primitive::Cylinder { radius, half_length } => {
            record.size = Vec4::new(radius as f32, half_length as f32, 0.0, 0.0);
        }
        Primitive::Box { half_size } => record.size = half_size.extend(0.0).as_vec4(),
        Primitive::Polygon(corners) => {
            record.counts[0] = corners.len() as u32;
            let ends = corners.iter().zip(corners.iter().cycle().skip(1));
            data.extend(ends.map(|(a, b)| entry(a.extend(b.x), b.y)));
        }
        Primitive::Grid(grid) => {
            record.size = grid.origin.extend(grid.spacing).as_vec4();
            record.counts = grid.counts;
            data.extend(grid.samples.windows(3).map(|row| [row[0], row[1], row[2], 0.0]));
        }
    }
    record
}
