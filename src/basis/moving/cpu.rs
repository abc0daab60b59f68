//! The stages of a [`Moving`] subspace, in double precision.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::{Mat, MatRef};
use glam::DVec3;

use super::missed::{missed_gradient, missed_volumes};
use super::orthonormal::extend_basis;
use super::pins::{PinStep, still_share};
use super::{Moving, guessing};
use crate::Result;
use crate::physics::svd::nearest_rotation;
use crate::solver::cpu::{AffineSpace, Basis, FloatingFrame, Kinematics, Start};
use crate::solver::motion::{centre_of, first_histories, moment_of, rates_of};
use crate::solver::{Cubature, History, Inputs, Nodes, Problem, Saved, Saving, Scheme, combine};

/// The columns that a step appends to the fields of a [`Renewal`], which may leave room for them.
pub(crate) const STARTS: usize = 4;

/// The body before a step.
pub(crate) struct Now<'a> {
    pub(crate) inputs: &'a Inputs,
    pub(crate) displacements: &'a [DVec3],
    /// The same, less their rigid motion if the body floats, and less what movable pins account for.
    pub(crate) deformation: &'a [DVec3],
    /// `F`
    pub(crate) fixed: MatRef<'a, f64>,
}

pub(crate) struct Renewal {
    /// With three rows for each vertex.
    pub(crate) fields: Mat<f64>,
    /// For each cell of the cubature, if they change.
    pub(crate) weights: Option<Vec<f64>>,
}

/// What a method does before each step.
pub(crate) trait Source: Clone + Send + 'static {
    fn renew(&mut self, now: &Now) -> Renewal;

    /// See [`Status::strayed`](crate::solver::Status::strayed).
    fn strayed(&self) -> Option<&'static str> {
        None
    }

    fn save(&self, _state: &mut Saving) {}

    fn restore(&mut self, _state: &Saved) -> Result<()> {
        Ok(())
    }
}

/// The source of a basis that is `F` alone.
#[derive(Clone)]
pub(crate) struct NoFields;

impl Source for NoFields {
    fn renew(&mut self, now: &Now) -> Renewal {
        Renewal { fields: Mat::zeros(now.fixed.nrows(), 0), weights: None }
    }
}

pub(crate) struct MovingBasis<S> {
    problem: Problem,
    moving: Moving,
    source: S,
    /// Of each cell, if the cubature is a sample.
    missed_volumes: Option<Arc<Vec<f64>>>,
    histories: Vec<History>,
    scheme: Scheme,
}

impl<S: Source> MovingBasis<S> {
    pub(crate) fn new(problem: &Problem, moving: &Moving, source: S) -> Self {
        Self {
            problem: problem.clone(),
            moving: Moving { cubature: moving.cubature_for(problem), ..moving.clone() },
            source,
            missed_volumes: moving.is_sampled.then(|| Arc::new(missed_volumes(&problem.body, &moving.cubature))),
            histories: first_histories(&problem.body),
            scheme: Scheme::default(),
        }
    }

    fn weighted_nodes(&self, cubature: &Cubature) -> Nodes {
        let body = &self.problem.body;
        Nodes::new(body, cubature.weighted_cells(body).filter(|cell| cell.volume > 0.0))
    }

    /// The frame at the centre of mass, turned to where the body would coast; and the deformation.
    fn float_frame(&self, displacements: &[DVec3]) -> (FloatingFrame, Vec<DVec3>) {
        let body = &self.problem.body;
        if body.has_pins() {
            return (FloatingFrame::AT_REST, displacements.to_vec());
        }
        let arm = |v: usize| body.rest(v) - body.centre;
        let shift = centre_of(body, displacements);
        let moment = moment_of(body, |v| arm(v) + displacements[v]);
        let coasting_moment = moment_of(body, |v| combine(&self.histories[v], self.scheme.coasting));
        let rotation = nearest_rotation(moment + coasting_moment, body.dimension());

        let to_rest = nearest_rotation(moment, body.dimension()).transpose();
        let deformation = |v: usize| (to_rest * (arm(v) + displacements[v] - shift) - arm(v)) * f64::from(body.free[v]);
        (FloatingFrame { rotation, shift }, (0..displacements.len()).map(deformation).collect())
    }

    fn place(&self, space: &AffineSpace, position: &[f64]) -> Vec<DVec3> {
        let mut placed = vec![DVec3::ZERO; self.histories.len()];
        space.basis.place(position, &mut placed);
        for (vertex, displacement) in placed.iter_mut().enumerate() {
            *displacement = space.frame.to_world(&self.problem.body, vertex, *displacement);
        }
        placed
    }
}

impl<S: Source> Kinematics for MovingBasis<S> {
    type Space = AffineSpace;

    fn space(&self) -> Result<AffineSpace> {
        let Moving { fixed, fields, cubature, pins, .. } = &self.moving;
        let size = fixed.ncols();
        let rows = Mat::from_fn(size + fields + usize::from(pins.is_some()), fixed.nrows(), |a, i| {
            if a < size { fixed[(i, a)] } else { 0.0 }
        });
        let mut space = AffineSpace::changing(&self.problem.body, *fields > 0);
        space.basis = Basis::new(Arc::new(rows), size, size);
        space.set_cubature(self.weighted_nodes(cubature));
        space.take_basis(None, &[]);
        Ok(space)
    }

    fn linearize(&mut self, space: &mut AffineSpace, inputs: &Inputs, displacements: &[DVec3]) -> Start {
        self.scheme = guessing(&self.problem, inputs.scheme);
        let (frame, deformation) = self.float_frame(displacements);
        let body = &self.problem.body;
        let fixed = self.moving.fixed.as_ref();

        // The method gives this step's fields, and maybe new weights.
        let pin_step = self.moving.pins.as_ref().map(|pins| pins.step(displacements, &inputs.driven));
        let beside_pins =
            |step: &PinStep| (deformation.iter().zip(&step.reached)).map(|(u, reached)| u - reached).collect();
        let remainder: Option<Vec<DVec3>> = pin_step.as_ref().map(beside_pins);
        let now = Now { inputs, displacements, deformation: remainder.as_ref().unwrap_or(&deformation), fixed };
        let renewal = self.source.renew(&now);
        if let Some(weights) = renewal.weights.filter(|_| !self.problem.is_joined) {
            space.set_cubature(self.weighted_nodes(&Cubature { cells: self.moving.cubature.cells.clone(), weights }));
        }
        let missed = self.missed_volumes.as_ref().map(|volumes| missed_gradient(body, volumes, &deformation));
        let offsets: Vec<DVec3> = deformation.into_iter().map(|vector| self.moving.keep * vector).collect();

        // The basis has changed, so what the step starts from must be expressed in the new one.
        let to_frame = frame.rotation.transpose();
        let load_weights = self.scheme.load(body.damping);
        let mass_weight = self.scheme.mass_weight(body.damping);
        let still_share = still_share(self.scheme);
        let pin_motion = |v: usize| pin_step.as_ref().map_or(DVec3::ZERO, |step| step.motion[v]);
        let missed = |v: usize| {
            missed.as_ref().filter(|_| body.free[v]).map_or(DVec3::ZERO, |missed| missed[v] / body.masses[v])
        };
        let position = |v: usize| to_frame * (displacements[v] - frame.to_world(body, v, offsets[v]));
        let still = |v: usize| to_frame * combine(&self.histories[v], self.scheme.still) - still_share * pin_motion(v);
        let load = |v: usize| {
            let field = inputs.field.at(body.rest(v) + displacements[v]);
            to_frame * (field + combine(&self.histories[v], load_weights)) - missed(v) - mass_weight * pin_motion(v)
        };
        let guess = |v: usize| to_frame * combine(&self.histories[v], self.scheme.guess) - pin_motion(v);
        let starts: [&dyn Fn(usize) -> DVec3; STARTS] = [&position, &still, &load, &guess];

        let mut columns = renewal.fields;
        let new_fields = columns.ncols();
        columns.resize_with(columns.nrows(), new_fields + starts.len(), |_, _| 0.0);
        for (column, start) in (new_fields..).zip(starts) {
            let vectors: &mut [DVec3] = cast_slice_mut(columns.col_as_slice_mut(column));
            vectors.iter_mut().enumerate().for_each(|(v, vector)| *vector = start(v));
        }
        let rows = Arc::make_mut(&mut space.basis.rows);
        let projected = extend_basis(fixed, &body.masses, &columns, rows.subrows_mut(fixed.ncols(), new_fields));
        let free = fixed.ncols() + new_fields;
        let [position, still, load, guess] = [0, 1, 2, 3].map(|column| projected.col_as_slice(column).to_vec());
        let mut start = Start { position, still, load, guess, target: vec![0.0; free] };

        // One held coordinate takes the pins along.
        if let Some(PinStep { motion, length, .. }) = pin_step {
            let unit = cast_slice::<_, f64>(&motion).iter().map(|entry| entry / length.max(f64::MIN_POSITIVE));
            rows.row_mut(free).iter_mut().zip(unit).for_each(|(entry, unit)| *entry = unit);
            start.position.push(0.0);
            start.still.push(still_share * length);
            start.load.push(0.0);
            start.guess.push(length);
            start.target.push(length);
        }

        space.frame = frame;
        space.basis.size = start.position.len();
        space.basis.free = free;
        space.basis.offsets = offsets;
        space.take_basis(None, self.problem.touchable());
        start
    }

    fn advance(&mut self, space: &AffineSpace, position: &[f64], _: &[f64], displacements: &mut [DVec3]) {
        let placed = self.place(space, position);
        for ((history, displacement), now) in self.histories.iter_mut().zip(displacements).zip(placed) {
            *history = self.scheme.advanced(history, now - *displacement);
            *displacement = now;
        }
    }

    fn jumps(&self, space: &AffineSpace, position: &[f64], displacements: &[DVec3]) -> Vec<DVec3> {
        self.place(space, position).into_iter().zip(displacements).map(|(now, last)| now - last).collect()
    }

    fn hold_back(&self, space: &mut AffineSpace, by: &[DVec3]) {
        let to_frame = space.frame.rotation.transpose();
        space.basis.offsets.iter_mut().zip(by).for_each(|(offset, &by)| *offset -= to_frame * by);
        space.take_offsets();
    }

    fn is_parallel(&self) -> bool {
        self.moving.fields > 0
    }

    fn rates(&self) -> [Vec<DVec3>; 2] {
        rates_of(&self.histories)
    }

    fn histories(&mut self) -> Option<&mut [History]> {
        Some(&mut self.histories)
    }

    fn strayed(&self) -> Option<&'static str> {
        self.source.strayed()
    }

    fn save(&self, state: &mut Saving) {
        state.put("histories", &self.histories);
        state.put("strayed", &[f64::from(self.source.strayed().is_some())]);
        self.source.save(state);
    }

    fn restore(&mut self, state: &Saved, _: &[DVec3]) -> Result<()> {
        self.histories = state.get("histories")?;
        self.source.restore(state)
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::new(&self.problem, &self.moving, self.source.clone()))
    }
}
