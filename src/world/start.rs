//! Checks that a body can begin where the scene puts it.

use glam::DVec3;

use super::{Anchor, AnchorKind, Part, Solid, World};
use crate::mesh::signed_distance;
use crate::physics::Pose;
use crate::scene::{ContactModel, Integrator};
use crate::{Error, Result};

impl World {
    pub(crate) fn check_start(&self, body: &Solid, offset: DVec3) -> Result<()> {
        let is_sprung = body.anchors.iter().any(|anchor| matches!(anchor.kind, AnchorKind::Spring { .. }));
        if self.integrator == Integrator::Static && !body.is_held && !is_sprung && self.colliders.is_empty() {
            self.check_rollers_bear(body)?;
        }
        let controls = self.controls(0.0).seen_from(Pose::at(offset.into()));
        self.check_clear(body, &controls.colliders, self.gap(body))
    }

    /// For a static solve of a `body` that nothing else holds.
    fn check_rollers_bear(&self, body: &Solid) -> Result<()> {
        if !body.has_rollers() {
            return Err(Error::input("a static solve needs a pin on every piece, a spring, or a collider to rest on"));
        }
        let held: DVec3 = body.anchors.iter().filter(|anchor| anchor.is_roller()).map(Anchor::axes).sum();
        match (0..3).find(|&axis| held[axis] == 0.0 && self.gravity[axis] != 0.0) {
            Some(axis) => Err(Error::input(format!(
                "a static solve needs a pin along `{}`, since gravity pulls that way and the rollers do not hold it",
                ['x', 'y', 'z'][axis]
            ))),
            None => Ok(()),
        }
    }

    /// Fails if the body is deeper than the `allowance` in any of the colliders, which have these `poses`.
    pub(crate) fn check_clear(&self, body: &Solid, poses: &[Pose], allowance: f64) -> Result<()> {
        // The first step lifts a body that only touches. A penalty pushes a body out from any depth.
        if self.contact.model == Some(ContactModel::Penalty) {
            return Ok(());
        }
        for (collider, part) in self.parts().filter(|(_, part)| !part.is_exact) {
            let pose = poses[collider].holding(part.pose);
            let points = body.touchable.iter().map(|&vertex| pose.to_local(body.rest(vertex as usize)));
            let depths = depths_beyond(part, points, allowance)?;
            if let Some(deepest) = depths.iter().copied().reduce(f64::max) {
                return Err(Error::input(format!(
                    "starts inside {}: {} vertices, up to {deepest:.3e} m deep; move one of them with `translate` or \
                     `position`",
                    self.colliders[collider].name,
                    depths.len()
                )));
            }
        }
        Ok(())
    }
}

/// The depths of the `points` that are more than a `gap` inside a part. An open mesh has no inside.
fn depths_beyond(part: &Part, points: impl Iterator<Item = DVec3>, gap: f64) -> Result<Vec<f64>> {
    let is_deep = |depth: &f64| *depth > gap;
    let depth = |point: DVec3| -part.shape.distance(point).0;
    let suspects: Vec<DVec3> = points.filter(|&point| is_deep(&depth(point))).collect();
    let Some(surface) = part.surface.as_deref().filter(|_| !suspects.is_empty()) else {
        return Ok(suspects.into_iter().map(depth).collect());
    };
    if surface.closure().open_edges > 0 {
        return Ok(Vec::new());
    }

    // A grid fills slots and corners, so the triangles have the last word.
    let (distance, _) = signed_distance(surface)?;
    let side = if part.shape.inside_out { 1.0 } else { -1.0 };
    Ok(suspects.into_iter().map(|point| side * distance(point)).filter(is_deep).collect())
}
