//! The stages of a free collider, in double precision.

use faer::linalg::solvers::{Llt, Solve};
use faer::{ColMut, Mat, Side};
use glam::{DMat3, DVec3};

use super::FreeMotion;
use crate::Result;
use crate::physics::{Tangent, skew};
use crate::solver::cpu::{Kinematics, Point, Space, Start};
use crate::solver::{Inputs, Saved, Saving, Scheme, Spot};
use crate::world::FreeCollider;

/// The coordinates are a shift, a turn, and then the share of the jump, which is held.
const JUMP: usize = 6;

pub(crate) struct RigidKinematics {
    free: FreeCollider,
    /// While a step is open, it is where it would coast.
    pub(crate) motion: FreeMotion,
    scheme: Scheme,
    /// The shift and the turn that come nearest to the way there.
    coasting: [DVec3; 2],
}

pub(crate) struct RigidSpace {
    mass: f64,
    inertia: DMat3,
    masses: Vec<f64>,
    held: Vec<usize>,
    vertices: Vec<RigidVertex>,
    factor: Option<Llt<f64>>,
}

#[derive(Clone, Copy)]
struct RigidVertex {
    /// Its displacement after the last step.
    last: DVec3,
    /// From the centre, where it would coast.
    arm: DVec3,
    jump: DVec3,
}

impl RigidKinematics {
    pub(crate) fn new(free: &FreeCollider) -> Self {
        Self {
            free: free.clone(),
            motion: FreeMotion::first(free),
            scheme: Scheme::default(),
            coasting: [DVec3::ZERO; 2],
        }
    }
}

fn coordinates(shift: DVec3, turn: DVec3, jump: f64) -> Vec<f64> {
    [&shift.to_array()[..], &turn.to_array(), &[jump]].concat()
}

fn shift_and_turn(coordinates: &[f64]) -> [DVec3; 2] {
    [0, 3].map(|first| DVec3::from_slice(&coordinates[first..]))
}

impl Kinematics for RigidKinematics {
    type Space = RigidSpace;

    fn space(&self) -> Result<RigidSpace> {
        let body = &self.free.body;
        let held = if body.dimension() == 2 { vec![2, 3, 4, JUMP] } else { vec![JUMP] };
        let masses = vec![body.mass; JUMP + 1];
        Ok(RigidSpace { mass: body.mass, inertia: DMat3::ZERO, masses, held, vertices: Vec::new(), factor: None })
    }

    fn linearize(&mut self, space: &mut RigidSpace, inputs: &Inputs, displacements: &[DVec3]) -> Start {
        // Let it coast.
        let free = &self.free;
        let before = self.motion.moved;
        self.scheme = inputs.scheme;
        self.motion = self.motion.coasted(free, self.scheme);
        let rotation = self.motion.moved.rotation;
        let turned = rotation * before.rotation.conjugate();
        let shift = self.motion.moved.position - before.position;
        let turn = 2.0 * turned.w * turned.xyz();
        self.coasting = [shift, turn];

        // Write the space about that pose.
        let vertex = |(&rest, &last): (&DVec3, &DVec3)| {
            let arm = rotation * (rest - free.body.centre);
            RigidVertex { last, arm, jump: self.motion.displacement(free, rest) - last - shift - turn.cross(arm) }
        };
        space.vertices = free.body.mesh.vertices.iter().zip(displacements).map(vertex).collect();
        space.inertia = free.inertia(rotation);
        let longest_jump = space.vertices.iter().map(|vertex| vertex.jump.length()).fold(0.0, f64::max);
        let moments = DVec3::from([0, 1, 2].map(|axis| space.inertia.col(axis)[axis]));
        space.masses = coordinates(DVec3::splat(space.mass), moments, space.mass * longest_jump.powi(2));

        let force = space.mass * (self.scheme.inertia * shift + inputs.field.at(free.body.centre + before.position));
        let torque = space.inertia * (self.scheme.inertia * turn + inputs.field.angular);
        Start {
            position: vec![0.0; JUMP + 1],
            still: vec![0.0; JUMP + 1],
            load: coordinates(force, torque, 0.0),
            guess: coordinates(shift, turn, 1.0),
            target: coordinates(DVec3::ZERO, DVec3::ZERO, 1.0),
        }
    }

    fn advance(&mut self, space: &RigidSpace, position: &[f64], _: &[f64], displacements: &mut [DVec3]) {
        for (vertex, displacement) in displacements.iter_mut().enumerate() {
            *displacement = space.displacement(position, vertex);
        }
        let [shift, turn] = shift_and_turn(position);
        self.motion = self.motion.pushed(&self.free, self.scheme, shift - self.coasting[0], turn - self.coasting[1]);
    }

    fn rates(&self) -> [Vec<DVec3>; 2] {
        let body = &self.free.body;
        let spin = self.motion.angular_velocity(&self.free);
        let arms = body.mesh.vertices.iter().map(|rest| self.motion.moved.rotation * (rest - body.centre));
        let spin_rate = self.free.inertia(self.motion.moved.rotation).inverse() * self.motion.angular[3];
        let acceleration = |arm: DVec3| self.motion.linear[3] + spin_rate.cross(arm) + spin.cross(spin.cross(arm));
        [arms.clone().map(|arm| self.motion.velocity() + spin.cross(arm)).collect(), arms.map(acceleration).collect()]
    }

    fn save(&self, state: &mut Saving) {
        state.put("motion", &[self.motion]);
    }

    fn restore(&mut self, state: &Saved, _: &[DVec3]) -> Result<()> {
        self.motion = state.one("motion")?;
        Ok(())
    }
}

/// It has no points, and so no strain and no stiffness.
impl Space for RigidSpace {
    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn momentum(&self, velocity: &[f64], momentum: &mut [f64]) {
        let [shift, turn] = shift_and_turn(velocity);
        momentum.copy_from_slice(&coordinates(self.mass * shift, self.inertia * turn, 0.0));
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn points(&self) -> &[Point] {
        &[]
    }

    fn strains(&self, _: &[f64], _: &mut [DMat3]) {}

    fn push(&self, _: &[f64], _: &mut [DMat3]) {}

    fn pull(&self, _: &[DMat3], _: &mut [f64]) {}

    fn set_stiffness(&mut self, _: &[Tangent]) {}

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.vertices[vertex].last + self.push_vertex(q, vertex)
    }

    fn push_vertex(&self, change: &[f64], vertex: usize) -> DVec3 {
        let [shift, turn] = shift_and_turn(change);
        let RigidVertex { arm, jump, .. } = self.vertices[vertex];
        shift + turn.cross(arm) + change[JUMP] * jump
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        let torque = self.vertices[vertex].arm.cross(force);
        for axis in 0..3 {
            out[axis] += force[axis];
            out[3 + axis] += torque[axis];
        }
    }

    fn reach(&self, change: &[f64]) -> f64 {
        (0..self.vertices.len())
            .map(|vertex| self.push_vertex(change, vertex).length_squared())
            .fold(0.0, f64::max)
            .sqrt()
    }

    fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool {
        // The lower blocks of `Jᵀ H J`, where a spot at the arm `a` has `J = [I, −[a]×]`.
        let mut by_shifts = DMat3::IDENTITY * (mass_weight * self.mass);
        let mut mixed = DMat3::ZERO;
        let mut by_turns = self.inertia * mass_weight;
        for (spot, block) in spots {
            let total: f64 = spot.corners().map(|(_, weight)| weight).sum();
            let lever = skew(spot.blend(|vertex| self.vertices[vertex].arm));
            by_shifts += *block * (total * total);
            mixed += lever * block * total;
            by_turns += lever * block * lever.transpose();
        }

        let entry = |row: usize, column: usize| {
            if self.held.contains(&row) || self.held.contains(&column) {
                return f64::from(row == column);
            }
            [by_shifts, mixed, by_turns][row / 3 + column / 3].col(column % 3)[row % 3]
        };
        self.factor = Mat::from_fn(JUMP, JUMP, entry).llt(Side::Lower).ok();
        self.factor.is_some()
    }

    fn solve(&mut self, vector: &mut [f64]) {
        if let Some(factor) = &self.factor {
            factor.solve_in_place(ColMut::from_slice_mut(&mut vector[..JUMP]).as_mat_mut());
        }
    }
}
