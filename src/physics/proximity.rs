//! The distance, the barrier and the safe motion of two primitives of surfaces (Li et al. 2020).
//!
//! The differences between the points of the two are `o + s e₁ + t e₂`, over a triangle of `(s, t)` for a point and a
//! triangle, and over the unit square for two edges. The matrix `[o e₁ e₂]` is their *span*, and is linear in the four
//! vertices. An edge in 2D is a triangle whose last two corners are one.

use glam::{DMat3, DVec3, DVec4};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitives {
    PointTriangle,
    EdgeEdge,
}

/// Where two primitives are nearest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nearest {
    /// `Σ wᵢ xᵢ` is the shortest difference, so the gradient of the distance by vertex `i` is `wᵢ normal`.
    pub(crate) weights: [f64; 4],
    pub(crate) distance: f64,
    pub(crate) normal: DVec3,
}

/// A barrier's energy and gradient. Its Hessian is taken as `curvature (w n)(w n)ᵀ`, which is semi-definite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Barrier {
    pub(crate) energy: f64,
    pub(crate) gradient: [DVec3; 4],
    /// The derivatives by the distance.
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
}

const ADVANCES: usize = 12;

impl Primitives {
    /// Of a point and then a triangle's corners, or of the ends of one edge and then of the other.
    pub(crate) fn span(self, [a, b, c, d]: [DVec3; 4]) -> DMat3 {
        match self {
            Self::PointTriangle => DMat3::from_cols(a - b, b - c, b - d),
            Self::EdgeEdge => DMat3::from_cols(a - c, b - a, c - d),
        }
    }

    pub(crate) fn nearest(self, span: DMat3) -> Nearest {
        let ([s, t], difference) = self.shortest(span);
        let weights = match self {
            Self::PointTriangle => [1.0, s + t - 1.0, -s, -t],
            Self::EdgeEdge => [1.0 - s, s, t - 1.0, -t],
        };
        Nearest { weights, distance: difference.length(), normal: difference.normalize_or_zero() }
    }

    /// Whether `[s, t]` is within the range, and not on its border.
    pub(crate) fn contains(self, [s, t]: [f64; 2]) -> bool {
        s.min(t) > 0.0 && if self == Self::EdgeEdge { s.max(t) } else { s + t } < 1.0
    }

    /// The `[s, t]` of the shortest difference, and that difference.
    pub(crate) fn shortest(self, span: DMat3) -> ([f64; 2], DVec3) {
        let [o, e1, e2] = [span.x_axis, span.y_axis, span.z_axis];
        let mut best = (0.0, 0.0, o);
        let mut consider = |s: f64, t: f64, difference: DVec3| {
            best = if difference.length_squared() < best.2.length_squared() { (s, t, difference) } else { best };
        };
        let mut on_side = |[s, t]: [f64; 2], [ds, dt]: [f64; 2]| {
            let (start, edge) = (o + s * e1 + t * e2, ds * e1 + dt * e2);
            let share = share_of(-start, edge).clamp(0.0, 1.0);
            consider(s + share * ds, t + share * dt, start + share * edge);
        };
        on_side([0.0, 0.0], [1.0, 0.0]);
        on_side([0.0, 0.0], [0.0, 1.0]);
        if self == Self::EdgeEdge {
            on_side([1.0, 0.0], [0.0, 1.0]);
            on_side([0.0, 1.0], [1.0, 0.0]);
        } else {
            on_side([1.0, 0.0], [-1.0, 1.0]);
        }

        let ([s, t], difference) = plane_place(span);
        if self.contains([s, t]) {
            consider(s, t, difference);
        }
        ([best.0, best.1], best.2)
    }

    /// The `ε` below which `|e₁ × e₂|²` mollifies the barrier of two edges, from their span at rest.
    pub(crate) fn threshold(self, rest: DMat3) -> f64 {
        if self == Self::EdgeEdge { 1e-3 * rest.y_axis.length_squared() * rest.z_axis.length_squared() } else { 0.0 }
    }

    /// The share of `motion` for which the distance is sure to stay above `least`.
    ///
    /// It advances by the better of two bounds: no point closes in faster than the fastest corner, and the two are
    /// apart while every corner is beyond the plane across the normal.
    pub(crate) fn free_share(self, span: DMat3, motion: DMat3, least: f64) -> f64 {
        let mut share = 0.0;
        for _ in 0..ADVANCES {
            let now = span + motion * share;
            let nearest = self.nearest(now);
            if share > 0.0 && nearest.distance < 1.3 * least {
                break;
            }
            share += self.advance(now, motion, &nearest, least);
            if share >= 1.0 {
                return 1.0;
            }
        }
        share
    }

    /// A quick test that the two stay more than `gap` apart along an axis, through all of `motion`.
    pub(crate) fn stays_apart(self, span: DMat3, motion: DMat3, gap: f64) -> bool {
        let (mut low, mut high) = (DVec3::MAX, DVec3::MIN);
        for corners in [self.corners(span), self.corners(span + motion)] {
            corners.into_iter().for_each(|corner| (low, high) = (low.min(corner), high.max(corner)));
        }
        low.max(-high).max_element() > gap
    }

    /// One advance of [`Primitives::free_share`], which may go past one.
    pub(crate) fn advance(self, span: DMat3, motion: DMat3, nearest: &Nearest, least: f64) -> f64 {
        let [corners, motions] = [span, motion].map(|own| self.corners(own));
        let speed = motions.iter().map(|own| own.length()).fold(f64::MIN_POSITIVE, f64::max);
        let [room, closing] = [corners, motions].map(|own| DVec4::from(own.map(|v| v.dot(nearest.normal))));
        let by_plane = ((room - least) / (-closing).max(DVec4::splat(1e-300))).min_element();
        by_plane.max((nearest.distance - least) / speed).clamp(0.0, 2.0)
    }

    fn corners(self, span: DMat3) -> [DVec3; 4] {
        let [o, e1, e2] = [span.x_axis, span.y_axis, span.z_axis];
        [o, o + e1, o + e2, if self == Self::EdgeEdge { o + e1 + e2 } else { o }]
    }
}

/// `m(c) k b(d)` with `b = −(d − d̂)² ln(d/d̂)` within the `gap`, and `m = (2 − c/ε) c/ε` for `c = |e₁ × e₂|²` below `ε`.
pub(crate) fn barrier(span: DMat3, nearest: &Nearest, threshold: f64, [gap, stiffness]: [f64; 2]) -> Barrier {
    let x = (nearest.distance / gap).min(1.0);
    let (y, log) = (1.0 - x, x.ln());
    let energy = -stiffness * gap * gap * y * y * log;
    let (slope, curvature) =
        (stiffness * gap * y * (2.0 * log - y / x), stiffness * (y / x * (4.0 + y / x) - 2.0 * log));

    let cross = span.y_axis.cross(span.z_axis);
    let c = if cross.length_squared() < threshold { cross.length_squared() / threshold } else { 1.0 };
    let (mollifier, rise) = ((2.0 - c) * c, if c < 1.0 { 4.0 * (1.0 - c) / threshold * energy } else { 0.0 });
    let [first, second] = [span.z_axis.cross(cross), cross.cross(span.y_axis)].map(|v| rise * v);
    let turning = [-first, first, second, -second];
    Barrier {
        energy: mollifier * energy,
        gradient: [0, 1, 2, 3].map(|i| mollifier * slope * nearest.weights[i] * nearest.normal + turning[i]),
        slope: mollifier * slope,
        curvature: mollifier * curvature,
    }
}

/// The factor `m(c)` of [`barrier`].
pub(crate) fn mollifier(span: DMat3, threshold: f64) -> f64 {
    let crossing = span.y_axis.cross(span.z_axis).length_squared();
    if crossing < threshold { (2.0 - crossing / threshold) * crossing / threshold } else { 1.0 }
}

/// The distance that one direction may leave of `distance`. It aims well inside the `gap`, and never nears `rounding`.
pub(crate) fn least_distance(distance: f64, gap: f64, rounding: f64) -> f64 {
    (0.25 * distance.min(1.5 * gap)).max((0.9 * distance).min(4.0 * rounding)).max(distance.min(rounding))
}

/// As [`Primitives::shortest`], with no bound on `s` and `t`.
pub(crate) fn plane_place(span: DMat3) -> ([f64; 2], DVec3) {
    let [o, e1, e2] = [span.x_axis, span.y_axis, span.z_axis];
    // Taking e₁ out first keeps the digits when the two are nearly parallel.
    let across = o - share_of(o, e1) * e1;
    let other = e2 - share_of(e2, e1) * e1;
    let t = share_of(-across, other);
    ([share_of(-(o + t * e2), e1), t], across + t * other)
}

/// The multiple of `along` that is nearest to `v`.
fn share_of(v: DVec3, along: DVec3) -> f64 {
    if along == DVec3::ZERO { 0.0 } else { v.dot(along) / along.length_squared() }
}
