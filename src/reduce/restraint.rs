//! What holds a body still while a collider dents it.

use faer::{Mat, MatRef, Scale};
use glam::DVec3;

use super::elasticity::SHIFT;
use super::{times_mass, times_stiffness};
use crate::world::{Anchor, AnchorKind, Solid, Track};

#[derive(Clone, Debug)]
pub(crate) struct Restraint {
    /// Vertices that stay where they are put, with all that are pinned.
    pub(crate) held: Vec<u32>,
    /// Forces that may do no work on the dent. It may have no columns.
    pub(crate) null_space: Mat<f64>,
}

impl Restraint {
    /// Leaves what a `basis` lacks of a static response: the part that is orthogonal to it in the stiffness.
    pub(crate) fn beyond(body: &Solid, basis: MatRef<'_, f64>) -> Self {
        let pins = body.anchors.iter().filter(|anchor| anchor.is_pin());
        let inertial_forces = Scale(SHIFT * body.frequency_scale()) * times_mass(body, basis);
        Self {
            held: pins.flat_map(|pin| pin.vertices.iter().copied()).collect(),
            null_space: times_stiffness(body, &basis.to_owned()) + inertial_forces,
        }
    }

    /// The body with one movable pin, which has the held vertices in rising order.
    pub(super) fn pinned(&self, body: &Solid) -> Solid {
        let mut vertices = self.held.clone();
        vertices.sort_unstable();
        vertices.dedup();

        let mut pinned = Solid { is_held: true, ..body.clone() };
        for &vertex in &vertices {
            pinned.free[vertex as usize] = false;
        }
        pinned.touchable.retain(|vertex| vertices.binary_search(vertex).is_err());
        pinned.anchors = vec![Anchor {
            name: String::new(),
            kind: AnchorKind::Pin { movable: true },
            vertices,
            centre: body.centre,
            track: Track::still(body.centre),
            parent: None,
            pivot: DVec3::ZERO,
        }];
        pinned
    }

    pub(super) fn constraining_forces(&self) -> Option<Mat<f64>> {
        (self.null_space.ncols() > 0).then(|| self.null_space.clone())
    }
}
