//! A few cells side by side, in the layout in which the compiler turns a loop over them into vector instructions.

use glam::{Mat3, Mat3A, Vec3, Vec3A};

use crate::physics::Law;
use crate::physics::single::{self, Response};
use crate::solver::cpu::dense::vectorized;
use crate::solver::cpu::frames::is_slender;
use crate::world::Solid;

pub(super) const LANES: usize = 16;

/// A number, and a matrix by columns, for each cell.
type Numbers = [f32; LANES];
type Matrices = [Numbers; 9];

/// Lanes that no cell takes have no volume.
pub(super) struct Block {
    law: Law,
    /// By the places of the vertices in their run.
    corners: [[u16; 4]; LANES],
    /// The gradients of the last three shape functions, as columns.
    shapes: Matrices,
    volumes: Numbers,
    mu: Numbers,
    lambda: Numbers,
    /// 0 for a slender cell, and else 1.
    sturdy: Numbers,
    /// The strain at which the damping is zero.
    unmoved: Matrices,
}

/// Over cells.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    pub(super) energy: f64,
    /// The size of the terms that cancel in the energy.
    pub(super) size: f64,
    /// The least `J` of a cell that must not invert.
    pub(super) least_volume: f64,
}

impl Sums {
    pub(super) const NONE: Self = Self { energy: 0.0, size: 0.0, least_volume: 1.0 };

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            energy: self.energy + other.energy,
            size: self.size + other.size,
            least_volume: self.least_volume.min(other.least_volume),
        }
    }
}

impl Block {
    /// `vertices` are those of the run, rising.
    pub(super) fn new(body: &Solid, cells: &[u32], vertices: &[u32]) -> Self {
        let mut block = Self {
            law: body.cells[cells[0] as usize].material.law,
            corners: Default::default(),
            shapes: Default::default(),
            volumes: Default::default(),
            mu: Default::default(),
            lambda: Default::default(),
            sturdy: Default::default(),
            unmoved: Default::default(),
        };
        for (lane, cell) in cells.iter().map(|&cell| &body.cells[cell as usize]).enumerate() {
            let [_, first, second, third] = cell.gradients.map(|gradient| gradient.as_vec3());
            block.corners[lane] = cell.vertices.map(|vertex| vertices.partition_point(|&other| other < vertex) as u16);
            store(&mut block.shapes, lane, Mat3::from_cols(first, second, third));
            block.volumes[lane] = cell.volume as f32;
            block.mu[lane] = cell.material.mu as f32;
            block.lambda[lane] = cell.material.lambda as f32;
            block.sturdy[lane] = f32::from(!is_slender(body, cell));
        }
        block
    }

    /// The displacement gradient of each cell.
    #[inline(always)]
    fn gradients(&self, motions: &[Vec3A]) -> Matrices {
        let mut edges = Matrices::default();
        for (lane, corners) in self.corners.iter().enumerate() {
            let edge = |corner: usize| Vec3::from(motions[corners[corner] as usize] - motions[corners[0] as usize]);
            store(&mut edges, lane, Mat3::from_cols(edge(1), edge(2), edge(3)));
            // Without this, the compiler vectorises across the lanes, by gathering.
            std::hint::black_box(());
        }
        let mut gradients = Matrices::default();
        for lane in 0..LANES {
            store(&mut gradients, lane, single::product(load(&edges, lane), load(&self.shapes, lane).transpose()));
        }
        gradients
    }

    /// Sets the `forces` on each cell's last three corners, and adds to the `sums` of each lane.
    #[inline(always)]
    fn respond(&self, law: Law, gradients: &Matrices, viscosity: f32, forces: &mut Matrices, sums: &mut [Numbers; 3]) {
        let [energies, sizes, least_volumes] = sums;
        for lane in 0..LANES {
            let moduli = [self.mu[lane], self.lambda[lane]];
            let Response { energy, size, volume, stress } =
                single::response(law, moduli, load(gradients, lane), load(&self.unmoved, lane), viscosity);
            store(forces, lane, single::product(stress, load(&self.shapes, lane)) * self.volumes[lane]);
            energies[lane] += self.volumes[lane] * energy;
            sizes[lane] += self.volumes[lane] * size;
            least_volumes[lane] = if volume < least_volumes[lane] { volume } else { least_volumes[lane] };
        }
    }
}

pub(super) fn set_unmoved(blocks: &mut [Block], motions: &[Vec3A]) {
    vectorized(
        #[inline(always)]
        || {
            for block in blocks {
                let gradients = block.gradients(motions);
                for lane in 0..LANES {
                    store(&mut block.unmoved, lane, single::strain(block.law, load(&gradients, lane)));
                }
            }
        },
    );
}

pub(super) fn add_gradient(blocks: &[Block], motions: &[Vec3A], viscosity: f32, gradient: &mut [Vec3A]) -> Sums {
    let mut sums = [[0.0; LANES], [0.0; LANES], [1.0; LANES]];
    vectorized(
        #[inline(always)]
        || {
            let mut forces = Matrices::default();
            for block in blocks {
                // Each law gets a loop of its own, with no branch in it.
                let gradients = &block.gradients(motions);
                match block.law {
                    Law::Linear => block.respond(Law::Linear, gradients, viscosity, &mut forces, &mut sums),
                    Law::Corotational => block.respond(Law::Corotational, gradients, viscosity, &mut forces, &mut sums),
                    Law::Stvk => block.respond(Law::Stvk, gradients, viscosity, &mut forces, &mut sums),
                    Law::NeoHookean => block.respond(Law::NeoHookean, gradients, viscosity, &mut forces, &mut sums),
                    Law::StableNeoHookean => {
                        block.respond(Law::StableNeoHookean, gradients, viscosity, &mut forces, &mut sums);
                    }
                }
                for (lane, corners) in block.corners.iter().enumerate() {
                    let on_corners = Mat3A::from(load(&forces, lane));
                    gradient[corners[0] as usize] -= on_corners.x_axis + on_corners.y_axis + on_corners.z_axis;
                    gradient[corners[1] as usize] += on_corners.x_axis;
                    gradient[corners[2] as usize] += on_corners.y_axis;
                    gradient[corners[3] as usize] += on_corners.z_axis;
                }
            }
        },
    );
    let of_lane = |lane: usize| {
        let [energy, size, least_volume] = sums.map(|numbers| numbers[lane].into());
        Sums { energy, size, least_volume }
    };
    (0..LANES).map(of_lane).fold(Sums::NONE, Sums::plus)
}

pub(super) fn largest_strain(blocks: &[Block], motions: &[Vec3A]) -> f64 {
    let mut largest = Numbers::default();
    vectorized(
        #[inline(always)]
        || {
            for block in blocks {
                let gradients = block.gradients(motions);
                for (lane, largest) in largest.iter_mut().enumerate() {
                    let gradient = load(&gradients, lane);
                    *largest = largest.max(block.sturdy[lane] * single::double_dot(gradient, gradient));
                }
            }
        },
    );
    largest.into_iter().fold(0.0, f32::max).sqrt().into()
}

/// The integral of the deformation gradient over the cells around each vertex.
pub(super) fn deformations(blocks: &[Block], motions: &[Vec3A]) -> Vec<Mat3A> {
    let mut sums = vec![Mat3A::ZERO; motions.len()];
    vectorized(
        #[inline(always)]
        || {
            for block in blocks {
                let gradients = block.gradients(motions);
                for (lane, corners) in block.corners.iter().enumerate() {
                    let integral = (Mat3A::from(load(&gradients, lane)) + Mat3A::IDENTITY) * block.volumes[lane];
                    for &corner in corners {
                        sums[corner as usize] += integral;
                    }
                }
            }
        },
    );
    sums
}

#[inline(always)]
fn load(matrices: &Matrices, lane: usize) -> Mat3 {
    let [a, b, c, d, e, f, g, h, i] = matrices;
    Mat3::from_cols_array(&[a[lane], b[lane], c[lane], d[lane], e[lane], f[lane], g[lane], h[lane], i[lane]])
}

#[inline(always)]
fn store(matrices: &mut Matrices, lane: usize, matrix: Mat3) {
    for (numbers, entry) in matrices.iter_mut().zip(matrix.to_cols_array()) {
        numbers[lane] = entry;
    }
}
