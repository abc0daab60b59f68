//! The signed distance between an *element* of a body's surface and a sharp *feature* of a collider.
//!
//! A vertex meets a triangle, an edge meets an edge, and a facet meets a point. Each is given by three corners, of
//! which the first stands in for those that it lacks: a body's edge is `[a, b, a]`, and a collider's `[c, c, d]`.
//!
//! Such a pair has no inside. Its distance gets a sign once the element's path has crossed the feature: it is then
//! taken from the plane that the two span, on the side that the element came from.

use glam::{DMat3, DVec3};

use super::proximity::{Primitives, plane_place};

pub(crate) type Corners = [DVec3; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ElementKind {
    Vertex,
    Edge,
    Facet,
}

/// How an element stands to a feature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Separation {
    pub(crate) distance: f64,
    /// The gradient of the distance by the element's corner `i` is `weights[i] normal`.
    pub(crate) normal: DVec3,
    pub(crate) weights: [f64; 3],
    /// Whether the distance is from the plane beyond the two, where neither is.
    pub(crate) is_beside: bool,
}

/// Where a path goes through a feature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    /// The share of the path.
    pub(crate) time: f64,
    /// The side that it came from: 1 or −1.
    pub(crate) side: f64,
}

/// Edges within this sine of parallel have no steady nearest points. The elements around them take the load.
const PARALLEL: f64 = 0.02;
/// A plane's distance is spread over the corners as if it were no more than so many lengths beside the element.
const MOST_BESIDE: f64 = 2.0;
/// The halvings of a path that bracket a crossing, before the last is cut by a straight line.
const HALVINGS: usize = 8;

/// The span of [`proximity`](super::proximity): the differences from the feature to the element.
pub(crate) fn span(element: Corners, feature: Corners) -> DMat3 {
    let first = element[0] - feature[0];
    let side = |corner: usize| (element[corner] - element[0]) - (feature[corner] - feature[0]);
    DMat3::from_cols(first, side(1), side(2))
}

impl ElementKind {
    pub(crate) const ALL: [Self; 3] = [Self::Vertex, Self::Edge, Self::Facet];

    pub(crate) fn primitives(self) -> Primitives {
        if self == Self::Edge { Primitives::EdgeEdge } else { Primitives::PointTriangle }
    }

    pub(crate) fn is_parallel(self, span: DMat3) -> bool {
        let lengths = span.y_axis.length() * span.z_axis.length();
        self == Self::Edge && across(span).length() <= PARALLEL * lengths
    }

    /// With a `side` of zero the distance has no sign.
    pub(crate) fn separation(self, span: DMat3, side: f64) -> Separation {
        if side == 0.0 {
            let ([s, t], difference) = self.primitives().shortest(span);
            let normal = difference.normalize_or_zero();
            return Separation { distance: difference.length(), normal, weights: self.weights(s, t), is_beside: false };
        }
        let (place, _) = plane_place(span);
        let [s, t] = place.map(|share| share.clamp(-MOST_BESIDE, 1.0 + MOST_BESIDE));
        let normal = side * across(span).normalize_or_zero();
        let is_beside = !self.primitives().contains(place);
        Separation { distance: normal.dot(span.x_axis), normal, weights: self.weights(s, t), is_beside }
    }

    /// Where the straight path between two spans goes through the feature, or comes within `slack` of doing so.
    pub(crate) fn crossing(self, from: DMat3, to: DMat3, slack: f64) -> Option<Crossing> {
        let side = from.determinant().signum();
        if side * to.determinant() > slack * across(to).length() {
            return None;
        }

        // Find when the two are in one plane.
        let span_at = |time: f64| from + (to - from) * time;
        let height_at = |time: f64| side * span_at(time).determinant();
        let mut early = 0.0;
        let mut width = 1.0;
        for _ in 0..HALVINGS {
            width *= 0.5;
            if height_at(early + width) > 0.0 {
                early += width;
            }
        }
        let drop = (height_at(early) - height_at(early + width)).max(f64::MIN_POSITIVE);
        let time = early + width * (height_at(early) / drop).clamp(0.0, 1.0);

        // They cross only if they then meet.
        let (_, difference) = self.primitives().shortest(span_at(time));
        (difference.length() <= 2.0 * slack).then_some(Crossing { time, side })
    }

    fn weights(self, s: f64, t: f64) -> [f64; 3] {
        match self {
            Self::Vertex => [1.0, 0.0, 0.0],
            Self::Edge => [1.0 - s, s, 0.0],
            Self::Facet => [1.0 - s - t, s, t],
        }
    }
}

/// The point of an element with these `weights`.
pub(crate) fn blend(corners: Corners, weights: [f64; 3]) -> DVec3 {
    DMat3::from_cols(corners[0], corners[1], corners[2]) * DVec3::from(weights)
}

/// At right angles to the plane of a span.
fn across(span: DMat3) -> DVec3 {
    span.y_axis.cross(span.z_axis)
}
