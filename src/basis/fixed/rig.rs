//! Takes the motions of a character's bones to the coordinates of a basis that spans its clip.

use faer::{ColRef, Mat, MatRef};

use crate::solver::RigStep;
use crate::world::{BoneMotion, Rig};

/// The entries of a bone's matrix that are not always zero: three rows of four.
const ENTRIES_OF_BONE: usize = 12;

/// `Uᵀ M J`, where `J` is the Jacobian of skinning by those entries.
#[derive(Debug)]
pub(crate) struct RigCoordinates(Mat<f64>);

/// A [`RigStep`] in the coordinates.
pub(super) struct CoordinateStep {
    pub(super) pose: Vec<f64>,
    pub(super) still: Vec<f64>,
    pub(super) swerve: Vec<f64>,
}

impl RigCoordinates {
    /// `basis` is orthonormal in the `masses`.
    pub(super) fn new(rig: &Rig, masses: &[f64], basis: MatRef<'_, f64>) -> Self {
        let mut matrix = Mat::zeros(basis.ncols(), ENTRIES_OF_BONE * rig.bones());
        for (vertex, bound) in rig.flesh.points.iter().enumerate() {
            let point = bound.point.extend(1.0);
            for influence in &bound.influences {
                for entry in 0..ENTRIES_OF_BONE {
                    let momentum = masses[vertex] * influence.weight * point[entry / 3];
                    let column = matrix.col_as_slice_mut(ENTRIES_OF_BONE * influence.bone + entry);
                    for (sum, field) in column.iter_mut().zip(basis.row(3 * vertex + entry % 3).iter()) {
                        *sum += momentum * field;
                    }
                }
            }
        }
        Self(matrix)
    }

    pub(super) fn of_step(&self, step: &RigStep) -> CoordinateStep {
        CoordinateStep { pose: self.of(&step.pose), still: self.of(&step.still), swerve: self.of(&step.swerve) }
    }

    fn of(&self, motion: &BoneMotion) -> Vec<f64> {
        let columns = motion.0.iter().flat_map(|matrix| [0, 1, 2, 3].map(|column| matrix.col(column)));
        let entries: Vec<f64> = columns.flat_map(|column| column.truncate().to_array()).collect();
        (&self.0 * ColRef::from_slice(&entries)).iter().copied().collect()
    }
}
