//! The space of every reduced body: `x = c + R (X − X̄ + x₀ + B q)`, with a dense `B` and a dense Hessian.

use std::sync::Arc;

use faer::linalg::solvers::{Llt, Solve};
use faer::{Accum, ColMut, Mat, Side};
use glam::{DMat3, DVec3};

use super::dense::{add_product, add_scaled, multiply};
use super::quadrature::{Quadrature, StrainTable};
use super::rig::subtract_posed;
use super::space::{Point, Space};
use crate::physics::Tangent;
use crate::solver::{Nodes, STIFFNESS_SAMPLES, Spot};
use crate::world::Solid;

/// A method's linearisation, at its *sites*: the vertices that the solver may ask about.
#[derive(Clone)]
pub(crate) struct Basis {
    /// `Bᵀ` in the first `size` rows. Column `3s + i` is axis `i` of site `s`.
    pub(crate) rows: Arc<Mat<f64>>,
    pub(crate) size: usize,
    /// The coordinates from here on are held.
    pub(crate) free: usize,
    /// `x₀` at each site; empty if it is zero.
    pub(crate) offsets: Vec<DVec3>,
    /// The site of each vertex that is one; empty if the sites are all vertices in order.
    pub(crate) site_of: Vec<u32>,
}

/// The floating frame of a body with no pin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FloatingFrame {
    /// `R`
    pub(crate) rotation: DMat3,
    /// `c − X̄`, where `X̄` is the centre of mass at rest.
    pub(crate) shift: DVec3,
}

impl FloatingFrame {
    pub(crate) const AT_REST: Self = Self { rotation: DMat3::IDENTITY, shift: DVec3::ZERO };

    /// The displacement in the world of a vertex that has moved by `local` within the frame.
    pub(crate) fn to_world(self, body: &Solid, vertex: usize, local: DVec3) -> DVec3 {
        let arm = body.rest(vertex) - body.centre;
        self.shift + (self.rotation - DMat3::IDENTITY) * arm + self.rotation * local
    }
}

pub(crate) struct AffineSpace {
    body: Arc<Solid>,
    pub(crate) frame: FloatingFrame,
    pub(crate) basis: Basis,
    /// At each point of a character; see [`Solid::posed_strains`].
    pub(crate) posed_strains: Vec<DMat3>,
    quadrature: Quadrature,
    points: Vec<Point>,
    /// `BᵀMB`, unless that is the identity; and its diagonal.
    mass_matrix: Option<Mat<f64>>,
    masses: Vec<f64>,
    held: Vec<usize>,
    /// The most that a unit of each coordinate moves a vertex that a collider can touch.
    amplitudes: Vec<f64>,
    /// Whether the basis lasts one step only, and whether it has had no stiffness yet.
    is_renewed: bool,
    is_fresh: bool,
    /// The lower triangle of the elastic Hessian, and the factor of the whole one.
    stiffness: Mat<f64>,
    factor: Option<Llt<f64>>,
}

impl AffineSpace {
    /// For a `basis` that never changes, and is orthonormal in the mass.
    pub(crate) fn fixed(
        body: &Arc<Solid>,
        basis: Basis,
        points: Vec<Point>,
        strains: Arc<StrainTable>,
        amplitudes: Vec<f64>,
    ) -> Self {
        Self {
            masses: vec![1.0; basis.size],
            held: (basis.free..basis.size).collect(),
            quadrature: Quadrature::Tabulated(strains),
            basis,
            points,
            amplitudes,
            ..Self::changing(body, false)
        }
    }

    /// For a basis that a method writes before each step. It `is_renewed` if its coordinates then change their meaning.
    pub(crate) fn changing(body: &Arc<Solid>, is_renewed: bool) -> Self {
        Self {
            body: body.clone(),
            frame: FloatingFrame::AT_REST,
            basis: Basis::new(Arc::new(Mat::new()), 0, 0),
            quadrature: Quadrature::AtCorners { nodes: Nodes::default(), rows: Mat::new(), offsets: Vec::new() },
            points: Vec::new(),
            posed_strains: Vec::new(),
            mass_matrix: None,
            masses: Vec::new(),
            held: Vec::new(),
            amplitudes: Vec::new(),
            is_renewed,
            is_fresh: false,
            stiffness: Mat::new(),
            factor: None,
        }
    }

    /// Integrates elasticity on these cells from the next [`AffineSpace::take_basis`] on.
    pub(crate) fn set_cubature(&mut self, nodes: Nodes) {
        self.points = nodes.cells.iter().map(|cell| Point { material: cell.material, weight: cell.volume }).collect();
        self.quadrature = Quadrature::AtCorners { nodes, rows: Mat::new(), offsets: Vec::new() };
    }

    /// Derives all that follows from `basis`, once a method has written it. `mass_matrix` is `BᵀMB`, unless that is the
    /// identity, and `touchable` are the vertices that colliders can touch.
    pub(crate) fn take_basis(&mut self, mass_matrix: Option<Mat<f64>>, touchable: &[u32]) {
        let basis = &self.basis;
        let diagonal = |coordinate: usize| mass_matrix.as_ref().map_or(1.0, |matrix| matrix[(coordinate, coordinate)]);
        self.masses = (0..basis.size).map(diagonal).collect();
        self.mass_matrix = mass_matrix;
        self.held = (basis.free..basis.size).collect();
        self.is_fresh = self.is_renewed;

        let mut squared_amplitudes = vec![0.0_f64; basis.size];
        for &vertex in touchable {
            let [x, y, z] = basis.at(vertex as usize);
            for (((largest, x), y), z) in squared_amplitudes.iter_mut().zip(x).zip(y).zip(z) {
                *largest = largest.max(x * x + y * y + z * z);
            }
        }
        self.amplitudes = squared_amplitudes.into_iter().map(f64::sqrt).collect();

        // The rows at the cubature's nodes go side by side, so that a pass over them is one product.
        if let Quadrature::AtCorners { nodes, rows, .. } = &mut self.quadrature {
            rows.resize_with(basis.size, 3 * nodes.vertices.len(), |_, _| 0.0);
            for (node, &vertex) in nodes.vertices.iter().enumerate() {
                for (axis, row) in basis.at(vertex as usize).into_iter().enumerate() {
                    rows.col_as_slice_mut(3 * node + axis).copy_from_slice(row);
                }
            }
        }
        self.take_offsets();
    }

    /// The part of [`AffineSpace::take_basis`] that follows from `x₀`.
    pub(crate) fn take_offsets(&mut self) {
        if let Quadrature::AtCorners { nodes, offsets, .. } = &mut self.quadrature {
            *offsets = nodes.vertices.iter().map(|&vertex| self.basis.offset(vertex as usize)).collect();
        }
    }
}

impl Basis {
    /// At every vertex, with no offset.
    pub(crate) fn new(rows: Arc<Mat<f64>>, size: usize, free: usize) -> Self {
        Self { rows, size, free, offsets: Vec::new(), site_of: Vec::new() }
    }

    fn site(&self, vertex: usize) -> usize {
        self.site_of.get(vertex).map_or(vertex, |&site| site as usize)
    }

    /// The three rows of `B` at a vertex.
    fn at(&self, vertex: usize) -> [&[f64]; 3] {
        let site = self.site(vertex);
        [0, 1, 2].map(|axis| &self.rows.col_as_slice(3 * site + axis)[..self.size])
    }

    fn offset(&self, vertex: usize) -> DVec3 {
        self.offsets.get(self.site(vertex)).copied().unwrap_or_default()
    }

    /// `B q` at a vertex.
    fn times(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.at(vertex).map(|row| row.iter().zip(q).map(|(entry, q)| entry * q).sum()).into()
    }

    /// Sets `x₀ + B q` of every site.
    pub(crate) fn place(&self, q: &[f64], sites: &mut [DVec3]) {
        sites.copy_from_slice(&self.offsets);
        multiply(bytemuck::cast_slice_mut(sites), Accum::Add, self.rows.subrows(0, self.size).transpose(), q);
    }
}

impl Space for AffineSpace {
    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn momentum(&self, velocity: &[f64], momentum: &mut [f64]) {
        match &self.mass_matrix {
            Some(matrix) => multiply(momentum, Accum::Replace, matrix.as_ref(), velocity),
            None => momentum.copy_from_slice(velocity),
        }
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn points(&self) -> &[Point] {
        &self.points
    }

    fn strains(&self, q: &[f64], gradients: &mut [DMat3]) {
        self.quadrature.push(q, true, gradients);
        subtract_posed(gradients, &self.posed_strains);
    }

    fn push(&self, change: &[f64], gradients: &mut [DMat3]) {
        self.quadrature.push(change, false, gradients);
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        self.quadrature.pull(stresses, out);
    }

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.frame.to_world(&self.body, vertex, self.basis.offset(vertex) + self.basis.times(q, vertex))
    }

    fn push_vertex(&self, change: &[f64], vertex: usize) -> DVec3 {
        self.frame.rotation * self.basis.times(change, vertex)
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        if force != DVec3::ZERO {
            let local_force = self.frame.rotation.transpose() * force;
            for (axis, row) in self.basis.at(vertex).into_iter().enumerate() {
                add_scaled(out, local_force[axis], row);
            }
        }
    }

    fn reach(&self, change: &[f64]) -> f64 {
        change.iter().zip(&self.amplitudes).map(|(change, amplitude)| change.abs() * amplitude).sum()
    }

    fn is_renewed(&self) -> bool {
        self.is_renewed
    }

    /// A basis that lasts one step begins with the stiffness of a sample, and goes on with that unless it fails.
    fn stride(&self) -> usize {
        if self.is_fresh { (self.points.len() / (STIFFNESS_SAMPLES * self.basis.size)).max(1) } else { 1 }
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        self.stiffness = self.quadrature.stiffness(tangents, self.stride());
        self.is_fresh = false;
    }

    fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool {
        let Basis { size, free, .. } = self.basis;
        let mut hessian = self.stiffness.clone();
        match &self.mass_matrix {
            Some(matrix) => hessian += faer::Scale(mass_weight) * matrix,
            None => hessian.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry += mass_weight),
        }

        // A coordinate that moves nothing gets a 1.
        for entry in hessian.diagonal_mut().column_vector_mut().iter_mut().filter(|entry| **entry == 0.0) {
            *entry = 1.0;
        }

        // The motions of the spots that have a block, and the forces of those, give one product.
        let mut motions = Mat::zeros(size, 3 * spots.len());
        let mut forces = Mat::zeros(size, 3 * spots.len());
        for (index, &(spot, block)) in spots.iter().enumerate() {
            for (vertex, weight) in spot.corners() {
                for (axis, row) in self.basis.at(vertex).into_iter().enumerate() {
                    add_scaled(motions.col_as_slice_mut(3 * index + axis), weight, row);
                }
            }
            let local_block = self.frame.rotation.transpose() * block * self.frame.rotation;
            for axis in 0..3 {
                for (other_axis, entry) in local_block.col(axis).to_array().into_iter().enumerate() {
                    let row = motions.col_as_slice(3 * index + other_axis);
                    add_scaled(forces.col_as_slice_mut(3 * index + axis), entry, row);
                }
            }
        }
        add_product(&mut hessian, motions.as_ref(), forces.as_ref());

        self.factor = hessian.submatrix(0, 0, free, free).llt(Side::Lower).ok();
        self.factor.is_some()
    }

    fn solve(&mut self, vector: &mut [f64]) {
        if let Some(factor) = &self.factor {
            factor.solve_in_place(ColMut::from_slice_mut(&mut vector[..self.basis.free]).as_mat_mut());
        }
    }
}
