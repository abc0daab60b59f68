//! What holds a body still while a collider dents it.

use faer::Mat;

use crate::world::{Anchor, Solid, Track};

#[derive(Clone, Debug)]
pub(crate) struct Restraint {
    /// Vertices that stay where they are put, with all that are pinned.
    pub(crate) held: Vec<u32>,
    /// Forces that may do no work on the dent. It may have no columns.
    pub(crate) null_space: Mat<f64>,
}

impl Restraint {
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
        let track = Track::still(body.centre);
        pinned.anchors = vec![Anchor { centre: body.centre, track, ..Anchor::movable_pin(vertices) }];
        pinned
    }

    pub(super) fn constraining_forces(&self) -> Option<Mat<f64>> {
        (self.null_space.ncols() > 0).then(|| self.null_space.clone())
    }
}
