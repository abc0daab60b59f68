//! An element of a body on its way through a step, as one collider part sees it.

use glam::DVec3;

use super::Problem;
use super::outline::Element;
use crate::mesh::Bounds;
use crate::physics::contact::{CLOSED, ContactModel};
use crate::physics::crossing::{Corners, Crossing, ElementKind, Separation, blend, span};
use crate::physics::{Features, Pose};

/// A path that comes within this share of the gap of a feature counts as crossing it.
const SLACK: f64 = 0.05;
/// A feature whose way out has a lower cosine with the body's inward direction lies within the body, and is let go.
const WITHIN_BODY: f64 = -0.5;
/// A feature whose way out has a higher cosine with an element's path may lie behind it.
const PASSING: f64 = 0.3;

/// Corners are in the part's frame.
#[derive(Clone, Copy)]
pub(crate) struct Passage<'a> {
    pub(crate) features: &'a Features,
    pub(crate) model: ContactModel,
    pub(crate) gap: f64,
    pub(crate) kind: ElementKind,
    /// Where the element would be if it stuck to the part, and its inner points there.
    pub(crate) carried: Corners,
    pub(crate) inner: Corners,
}

/// A feature that an element has come near, or gone through.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Approach {
    pub(crate) feature: usize,
    pub(crate) crossing: Option<Crossing>,
    pub(crate) separation: Separation,
}

impl<'a> Passage<'a> {
    /// For an element whose vertices ended the last step at `position`, and a part that moves between two poses.
    /// None if the element stays clear of the part's features while it moves by `reach`.
    pub(crate) fn new(
        problem: &Problem,
        element: Element,
        features: &'a Features,
        [earlier, pose]: [Pose; 2],
        reach: f64,
        position: impl Fn(usize) -> DVec3 + Copy,
    ) -> Option<Self> {
        let vertices = element.vertices.map(|vertex| vertex as usize);
        let last = vertices.map(position);
        let (centre, radius) = sphere_around(last);
        let local_centre = earlier.to_local(centre);
        let turned = 2.0 * (pose.rotation * earlier.rotation.conjugate()).xyz().length();
        let swept = pose.to_world(local_centre).distance(centre) + turned * radius;
        let inner_point = |vertex: usize| {
            let inward = problem.outline.inward(vertex, position);
            position(vertex) + if element.kind == ElementKind::Facet { behind(last, inward) } else { inward }
        };
        features.is_near(element.kind, local_centre, reach + problem.gap + radius + swept).then(|| Self {
            features,
            model: problem.model,
            gap: problem.gap,
            kind: element.kind,
            carried: last.map(|corner| earlier.to_local(corner)),
            inner: vertices.map(|vertex| earlier.to_local(inner_point(vertex))),
        })
    }

    /// From the solid around a feature. See [`ElementKind::separation`] for `side`.
    pub(crate) fn separation(&self, feature: usize, corners: Corners, side: f64) -> Separation {
        let separation = self.kind.separation(span(corners, self.features.corners(feature)), side);
        Separation { distance: separation.distance - self.features.radius, ..separation }
    }

    /// How the element stands to one feature at `end`, unless the two cannot act on each other.
    pub(crate) fn approach(&self, feature: usize, end: Corners) -> Option<Approach> {
        let corners = self.features.corners(feature);
        if self.kind.is_parallel(span(self.carried, corners)) {
            return None;
        }
        let crossing = self.kind.crossing(span(self.inner, corners), span(end, corners), SLACK * self.gap);
        let separation = self.separation(feature, end, crossing.map_or(0.0, |crossing| crossing.side));

        let is_passed = crossing.is_none() && self.has_passed(separation, end);
        (!self.has_within_body(separation, end) && !is_passed).then_some(Approach { feature, crossing, separation })
    }

    /// Whether the element has gone past a feature on its way to `end`, so that this `separation` from it would push it
    /// further on. An iterate that is deep in a collider has many such, and they would keep it from coming back.
    pub(crate) fn has_passed(&self, separation: Separation, end: Corners) -> bool {
        let way = blend(end, separation.weights) - blend(self.inner, separation.weights);
        separation.normal.dot(way) > (separation.distance + self.features.radius).max(PASSING * way.length())
    }

    /// Every feature that the element has crossed on its way to `end`, or is there within the gap of.
    pub(crate) fn approaches(self, end: Corners) -> impl Iterator<Item = Approach> + 'a {
        self.approaches_within(end, self.gap)
    }

    /// The same with another `reach` than the gap.
    pub(crate) fn approaches_within(self, end: Corners, reach: f64) -> impl Iterator<Item = Approach> + 'a {
        let margin = self.features.radius + reach;
        let swept = Bounds::around(self.inner).including(end).grown(margin);
        let slabs = self.thin_axes(end).map(|axis| Slab::around(axis, [self.inner, end].as_flattened(), margin));
        let is_swept = move |bounds: &Bounds| bounds.overlaps(&swept) && slabs.iter().all(|slab| slab.overlaps(bounds));
        let all =
            self.features.selected(self.kind, is_swept).filter_map(move |(feature, _)| self.approach(feature, end));
        all.filter(move |approach| approach.separation.distance < reach)
    }

    /// The share of the way from `start` to `end` that stays clear of what `end` is near, or none if `start` is not.
    pub(crate) fn free_fraction(&self, start: Corners, end: Corners) -> Option<f64> {
        let mut least = 1.0_f64;
        for Approach { feature, .. } in self.approaches(end) {
            let Some(Approach { crossing, separation, .. }) = self.approach(feature, start) else { continue };
            if crossing.is_some() || separation.distance <= 0.0 {
                return None;
            }
            let corners = self.features.corners(feature);
            let floor = self.features.radius + (0.999 * separation.distance).min(CLOSED * self.gap);
            let motion = span(end, corners) - span(start, corners);
            least = least.min(self.kind.primitives().free_share(span(start, corners), motion, floor));
        }
        Some(least)
    }

    /// Whether the feature at this `separation` lies beneath the element, which is at `end`.
    fn has_within_body(&self, separation: Separation, end: Corners) -> bool {
        match self.kind {
            // A vertex keeps every triangle, so that it stays outside even if its cells turn over.
            ElementKind::Vertex => false,
            // Both ends must agree, since one at the tip of a deep dent may have its inner point in the opposite wall.
            ElementKind::Edge => {
                let inwards = [0, 1, 2].map(|corner| self.inner[corner] - self.carried[corner]);
                let inward = blend(inwards, separation.weights.map(|weight| weight.clamp(0.0, 1.0)));
                let is_agreed = inwards.iter().all(|inward| inward.dot(separation.normal) < 0.0);
                is_agreed && separation.normal.dot(inward.normalize_or_zero()) < WITHIN_BODY
            }
            ElementKind::Facet => separation.normal.dot(inward_normal(end)) < WITHIN_BODY,
        }
    }

    /// Two directions across an element, along which the space that it sweeps is thinner than its box.
    fn thin_axes(&self, end: Corners) -> [DVec3; 2] {
        let along = end[1] - end[0];
        let beside = along.cross(self.inner[0] - end[0]).normalize_or_zero();
        let across = if self.kind == ElementKind::Facet { end[2] - end[0] } else { beside };
        [beside, along.cross(across).normalize_or_zero()]
    }
}

/// The space between two planes across an `axis`, which is a unit vector or zero.
#[derive(Clone, Copy)]
struct Slab {
    axis: DVec3,
    middle: f64,
    half_width: f64,
}

impl Slab {
    fn around(axis: DVec3, points: &[DVec3], margin: f64) -> Self {
        let heights = points.iter().map(|point| point.dot(axis));
        let low = heights.clone().fold(f64::MAX, f64::min);
        let high = heights.fold(f64::MIN, f64::max);
        Self { axis, middle: 0.5 * (low + high), half_width: 0.5 * (high - low) + margin }
    }

    fn overlaps(&self, bounds: &Bounds) -> bool {
        (bounds.centre().dot(self.axis) - self.middle).abs()
            <= self.half_width + 0.5 * bounds.size().dot(self.axis.abs())
    }
}

fn inward_normal(facet: Corners) -> DVec3 {
    (facet[2] - facet[0]).cross(facet[1] - facet[0]).normalize_or_zero()
}

/// Mirrors the way to an inner point if it leads in front of a `facet`, as it may at the tip of a deep dent.
fn behind(facet: Corners, inward: DVec3) -> DVec3 {
    let normal = inward_normal(facet);
    inward - 2.0 * inward.dot(normal).min(0.0) * normal
}

/// The centre and the radius of a sphere around an element.
fn sphere_around(corners: Corners) -> (DVec3, f64) {
    let centre = Bounds::around(corners).centre();
    (centre, corners.iter().map(|corner| corner.distance(centre)).fold(0.0, f64::max))
}
