//! Meshes with cells of one size. Saved models hash their mesh, so they open only while these stay the same to the bit.

use super::fit::{Goal, fit};
use super::flaws::{self, Flaw};
use super::lattice::Lattice;
use super::mend::Mended;
use super::samples::{Sample, sample};
use super::solid::Solid;
use super::stuffing::stuff;
use super::walls::walls;
use super::{DEFAULT_CELLS, MOST_DEFAULT_CELLS};
use crate::mesh::Mesh;

const VOLUME_TOLERANCE: f64 = 0.05;

/// A mesh, and what it was made from.
pub(super) struct Uniform {
    pub(super) mesh: Mesh,
    pub(super) samples: Vec<Sample>,
    pub(super) spacing: f64,
    /// The count that was aimed at.
    pub(super) cells: usize,
    /// By what share the mesh's volume exceeds the solid's; zero for an open surface, which has none.
    excess: f64,
}

impl Uniform {
    pub(super) fn new(mended: &Mended, cells: usize) -> Option<Self> {
        let samples = sample(mended, 6000 + cells);
        let enclosed = samples.iter().map(|sample| sample.area * sample.normal.dot(sample.point) / 3.0).sum::<f64>();
        let volume = Some(enclosed).filter(|&volume| mended.open_edges == 0 && volume > 0.0);
        let (mut mesh, spacing) = mesh_of_size(&mended.solid, &samples, cells)?;
        let spacings = vec![spacing; mesh.vertices.len()];
        fit(&mut mesh, &mended.solid, &samples, &spacings, Goal::Volume(volume));
        let excess = volume.map_or(0.0, |volume| mesh.volume() / volume - 1.0);
        Some(Self { mesh, samples, spacing, cells, excess })
    }

    /// With the default count, or more where thin walls need that to keep the volume.
    pub(super) fn of_default_size(mended: &Mended) -> Option<Self> {
        let mut cells = DEFAULT_CELLS;
        loop {
            let uniform = Self::new(mended, cells)?;
            // A wall that had to be thickened gets thinner with the root of the count.
            let needed = cells as f64 * (1.0 + uniform.excess).powi(2).max(1.5);
            if uniform.keeps_volume() || needed > MOST_DEFAULT_CELLS as f64 {
                return Some(uniform);
            }
            cells = needed as usize;
        }
    }

    pub(super) fn keeps_volume(&self) -> bool {
        self.excess.abs() <= VOLUME_TOLERANCE
    }

    /// The spacing of a mesh with the default count, which sets what is a mere detail.
    pub(super) fn default_spacing(&self) -> f64 {
        self.spacing * (self.cells as f64 / DEFAULT_CELLS as f64).cbrt()
    }

    pub(super) fn flaws(&self, solid: &Solid) -> Vec<Flaw> {
        flaws::find(&self.mesh, solid, &self.samples, &walls(solid, &self.samples, self.spacing), self.spacing)
    }

    /// The mesh, with a warning if it misses the volume or the count.
    pub(super) fn into_mesh(mut self) -> Mesh {
        if !self.keeps_volume() {
            let percent = 100.0 * self.excess;
            self.mesh.warnings.push(format!(
                "the volume is off by {percent:+.0} %, as parts are thinner than a cell; ask for more cells"
            ));
        }
        let count = self.mesh.cells().len();
        if count > 2 * self.cells {
            self.mesh.warnings.push(format!("the surface needs {count} cells, not the {} asked for", self.cells));
        }
        self.mesh
    }
}

/// Searches for the lattice spacing that gives `cells`, from coarse to fine so that no try is much too large.
fn mesh_of_size(solid: &Solid, samples: &[Sample], cells: usize) -> Option<(Mesh, f64)> {
    let mut best = None;
    let mut least_miss = f64::INFINITY;
    let mut spacing = 0.2;
    let mut close_tries = 0;
    while least_miss > 0.05 && close_tries < 8 && (1e-6..4.0).contains(&spacing) {
        let mesh = stuff(&Lattice::new(solid, samples, spacing), solid);
        let excess = (mesh.cells().len() as f64 / cells as f64).ln();
        if excess.abs() < least_miss {
            (best, least_miss) = (Some((mesh, spacing)), excess.abs());
        }
        close_tries += usize::from(least_miss < 1.0 || excess > 0.0);
        // The count goes with the cube of the spacing for a bulky solid, and with its square for a shell.
        spacing *= (excess / 2.6).exp().clamp(0.4, 2.0);
    }
    best
}
