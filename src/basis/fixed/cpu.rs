//! The stages of a body in a [`Subspace`], in double precision.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use faer::{Accum, Mat};
use glam::{DMat3, DQuat, DVec3};

use super::Subspace;
use super::state::FixedState;
use crate::Result;
use crate::physics::svd::nearest_rotation;
use crate::physics::{double_dot, skew};
use crate::solver::cpu::{AffineSpace, Basis, FloatingFrame, Kinematics, Point, Space, Start, add_scaled, multiply};
use crate::solver::{Inputs, RigStep, Saved, Saving, Scheme};
use crate::world::{Cell, Field, Solid};

pub(crate) struct FixedBasis {
    body: Arc<Solid>,
    subspace: Arc<Subspace>,
    state: FixedState,
    scheme: Scheme,
}

impl FixedBasis {
    pub(crate) fn new(body: &Arc<Solid>, subspace: &Arc<Subspace>) -> Self {
        let state = FixedState::first(body, subspace);
        Self { body: body.clone(), subspace: subspace.clone(), state, scheme: Scheme::default() }
    }

    /// A weighted sum over the last step's `[v, δ, Δv, a]`.
    fn combine(&self, weights: [f64; 4]) -> Vec<f64> {
        let mut sum = vec![0.0; self.subspace.size()];
        for (weight, vector) in weights.into_iter().zip(&self.state.history) {
            add_scaled(&mut sum, weight, vector);
        }
        sum
    }

    /// The matrix that takes `(q, 1)` to the coordinates of the field `matrix (X − X̄ + U q) + vector`.
    fn affine(&self, matrix: DMat3, vector: DVec3) -> Mat<f64> {
        let Subspace { moments, momenta, .. } = &*self.subspace;
        let size = momenta.len();
        let constant = |a: usize, b: usize| if b == size { momenta[a].dot(vector) } else { 0.0 };
        Mat::from_fn(size, size + 1, |a, b| double_dot(matrix, moments[a * (size + 1) + b]) + constant(a, b))
    }

    /// How far `U q` moves the centre of mass.
    fn centre_of(&self, q: &[f64]) -> DVec3 {
        self.subspace.momenta.iter().zip(q).map(|(&momentum, &q)| q * momentum).sum::<DVec3>() / self.body.mass
    }

    /// `Σ m (U q) (X − X̄)ᵀ`
    fn moment_of(&self, q: &[f64]) -> DMat3 {
        let size = q.len();
        (0..size).map(|a| q[a] * self.subspace.moments[a * (size + 1) + size]).sum()
    }

    /// Moves the frame to the centre of mass, turns it to where the body would coast, and expresses the state in it.
    /// Returns the body's shape: its position, less the rigid motion.
    fn float_frame(&mut self) -> Vec<f64> {
        let size = self.subspace.size();
        let centre = self.centre_of(&self.state.position);
        let moment = self.subspace.spread + self.moment_of(&self.state.position);
        let coasting_moment = self.moment_of(&self.combine(self.scheme.coasting));
        let rotation_now = nearest_rotation(moment, self.body.dimension());
        let rotation_ahead = nearest_rotation(moment + coasting_moment, self.body.dimension());

        // The change is projected and not the whole, so that no rounding in the basis builds up.
        let undoing = |turn: DMat3| self.affine(turn.transpose() - DMat3::IDENTITY, -(turn.transpose() * centre));
        let to_shape = undoing(rotation_now);
        let to_new_frame = undoing(rotation_ahead);
        let FixedState { position, history, frame, .. } = &mut self.state;
        let mut shape = position.clone();
        multiply(&mut shape, Accum::Add, to_shape.as_ref(), &[&position[..], &[1.0]].concat());
        for vector in history.iter_mut().chain([&mut *position]) {
            let before = vector.clone();
            multiply(vector, Accum::Add, to_new_frame.subcols(0, size), &before);
        }
        add_scaled(position, 1.0, to_new_frame.col_as_slice(size));

        frame.position += frame.rotation * centre;
        frame.rotation = (frame.rotation * DQuat::from_mat3(&rotation_ahead)).normalize();
        shape
    }

    /// Has a character's `start` go with its `bones`, and gives its held coordinates their place as the target.
    fn follow_bones(&self, space: &mut AffineSpace, bones: &RigStep, start: &mut Start) {
        let (Some(rig), Some(coordinates)) = (&self.body.rig, &self.subspace.bones) else { return };
        let cells: Vec<Cell> = self.subspace.cubature.weighted_cells(&self.body).collect();
        space.posed_strains = rig.posed_strains(&bones.pose, &cells);

        let step = coordinates.of_step(bones);
        let free = self.subspace.free;
        start.target[free..].copy_from_slice(&step.pose[free..]);
        add_scaled(&mut start.still, 1.0, &step.still);
        add_scaled(&mut start.load, self.scheme.damping_weight(self.body.damping), &step.still);
        start.guess.clone_from(&self.state.history[1]);
        add_scaled(&mut start.guess, 1.0, &step.swerve);
    }

    /// Adds the coordinates of an acceleration field.
    fn add_field(&self, field: &Field, load: &mut [f64]) {
        let to_frame = self.state.frame.rotation.conjugate();
        let at_centre = to_frame * field.at(self.body.centre + self.state.frame.position);
        for (load, momentum) in load.iter_mut().zip(&self.subspace.momenta) {
            *load += momentum.dot(at_centre);
        }
        if field.angular != DVec3::ZERO {
            let circular = self.affine(skew(to_frame * field.angular), DVec3::ZERO);
            multiply(load, Accum::Add, circular.as_ref(), &[&self.state.position[..], &[1.0]].concat());
        }
    }
}

impl Kinematics for FixedBasis {
    type Space = AffineSpace;

    fn space(&self) -> Result<AffineSpace> {
        let Subspace { basis, free, cubature, strains, amplitudes, .. } = &*self.subspace;
        let basis = Basis::new(basis.clone(), basis.nrows(), *free);
        let cells = cubature.weighted_cells(&self.body);
        let points = cells.map(|cell| Point { material: cell.material, weight: cell.volume }).collect();
        Ok(AffineSpace::fixed(&self.body, basis, points, strains.clone(), amplitudes.clone()))
    }

    fn linearize(&mut self, space: &mut AffineSpace, inputs: &Inputs, _: &[DVec3]) -> Start {
        self.scheme = inputs.scheme;
        let shape = self.subspace.floating.then(|| self.float_frame());
        let frame = self.state.frame;
        space.frame = FloatingFrame { rotation: DMat3::from_quat(frame.rotation), shift: frame.position };

        // The guess carries on the deformation within the turned frame. A stiff body then starts with no false strain.
        let mut guess = self.combine(self.scheme.guess);
        if let Some(shape) = shape {
            let travel = self.centre_of(&guess);
            let FixedState { position, last_shape, .. } = &mut self.state;
            for a in (0..guess.len()).filter(|_| inputs.scheme.dt > 0.0) {
                guess[a] = 2.0 * shape[a] - last_shape[a] + self.subspace.momenta[a].dot(travel) - position[a];
            }
            *last_shape = shape;
        }

        let mut load = self.combine(self.scheme.load(self.body.damping));
        self.add_field(&inputs.field, &mut load);

        let position = self.state.position.clone();
        let target = vec![0.0; position.len()];
        let mut start = Start { position, still: self.combine(self.scheme.still), load, guess, target };

        // The last coordinates follow the clip, or the movable pins.
        let free = self.subspace.free;
        if let Some(bones) = &inputs.bones {
            self.follow_bones(space, bones, &mut start);
        } else if free < start.target.len() {
            start.target[free..].copy_from_slice(&self.subspace.driven(&inputs.driven));
        }
        add_scaled(&mut start.target[free..], -1.0, &self.state.position[free..]);
        start
    }

    fn advance(&mut self, space: &AffineSpace, position: &[f64], step: &[f64], displacements: &mut [DVec3]) {
        let still = self.combine(self.scheme.still);
        let coasting = self.combine(self.scheme.coasting);
        let [velocity, last_step, velocity_change, acceleration] = &mut self.state.history;
        for a in 0..step.len() {
            let new_velocity = self.scheme.rate * (step[a] - still[a]);
            velocity_change[a] = new_velocity - velocity[a];
            velocity[a] = new_velocity;
            acceleration[a] = self.scheme.inertia * (step[a] - coasting[a]);
        }
        step.clone_into(last_step);
        position.clone_into(&mut self.state.position);

        displacements.fill(DVec3::ZERO);
        self.subspace.fields.add_columns(0, position, cast_slice_mut(displacements));
        if self.subspace.floating {
            for (vertex, displacement) in displacements.iter_mut().enumerate() {
                *displacement = space.frame.to_world(&self.body, vertex, *displacement);
            }
        }
    }

    fn jumps(&self, space: &AffineSpace, position: &[f64], displacements: &[DVec3]) -> Vec<DVec3> {
        let jump = |(vertex, last): (usize, &DVec3)| space.displacement(position, vertex) - last;
        if self.subspace.floating {
            displacements.iter().enumerate().map(jump).collect()
        } else {
            vec![DVec3::ZERO; displacements.len()]
        }
    }

    fn rates(&self) -> [Vec<DVec3>; 2] {
        self.state.rates(&self.subspace)
    }

    fn save(&self, state: &mut Saving) {
        self.state.save(state);
    }

    fn restore(&mut self, state: &Saved, _: &[DVec3]) -> Result<()> {
        self.state = FixedState::load(state)?;
        self.state.frame.rotation = self.state.frame.rotation.normalize();
        Ok(())
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::new(&self.body, &self.subspace))
    }
}
