//! Contact with its geometry linearised: convex energies, each of one or two coordinates that are linear in the step.

use glam::{DMat3, DVec2, DVec3};

use crate::physics::contact::{barrier_energy, normal_energy};
use crate::scene::ContactModel;

/// Newton's method on a distance needs a few iterations, unless the barrier is very stiff and barely touched.
const MOST_ITERATIONS: usize = 60;
/// It ends at a change of this share of the gap.
const PRECISION: f64 = 1e-11;

/// Tells a term from the others, in later iterations and steps too: its vertices, and what it is of.
pub(crate) type TermKey = ([u32; 4], u32);

/// An energy of `value + axesᵀ Σ wᵢ δᵢ`, where `δᵢ` is the motion of vertex `i`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub(crate) vertices: [u32; 4],
    pub(crate) weights: [f64; 4],
    /// Differs between terms of the same vertices and law.
    pub(crate) source: u32,
    /// A normal and zero, or two tangents.
    pub(crate) axes: [DVec3; 2],
    /// A distance and zero, or a slip.
    pub(crate) value: DVec2,
    pub(crate) law: ContactLaw,
    /// See [`Touch::tilts`](super::touch::Touch::tilts).
    pub(crate) tilts: [[f64; 3]; 2],
}

/// See [`physics::contact`](crate::physics::contact).
#[derive(Clone, Copy, Debug)]
pub(crate) enum ContactLaw {
    Barrier {
        gap: f64,
        stiffness: f64,
        closed: f64,
    },
    Penalty {
        gap: f64,
        stiffness: f64,
    },
    Friction {
        limit: f64,
        sticking: f64,
    },
    /// A spring for the curvature of a distance, whose barrier has this `gap`.
    Tilt {
        gap: f64,
        stiffness: f64,
    },
}

/// The friction of one pair: the arguments of [`friction`](crate::physics::contact::friction).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rubbing {
    pub(crate) motion: DVec3,
    pub(crate) normal: DVec3,
    /// Zero if there is none.
    pub(crate) limit: f64,
}

/// A force on a vertex, which is part of the load case `case`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub(crate) case: usize,
    pub(crate) vertex: usize,
    pub(crate) force: DVec3,
}

/// The weighted vertices of a term, and its source.
pub(crate) type Stencil = ([u32; 4], [f64; 4], u32);

impl Term {
    pub(crate) fn normal((vertices, weights, source): Stencil, distance: f64, normal: DVec3, law: ContactLaw) -> Self {
        let value = DVec2::new(distance, 0.0);
        Self { vertices, weights, source, axes: [normal, DVec3::ZERO], value, law, tilts: Default::default() }
    }

    /// None if there is no friction.
    pub(crate) fn friction((vertices, weights, source): Stencil, rubbing: Rubbing, sticking: f64) -> Option<Self> {
        let normal = Some(rubbing.normal).filter(|_| rubbing.limit > 0.0)?.try_normalize()?;
        let axes: [DVec3; 2] = normal.any_orthonormal_pair().into();
        let value = axes.map(|axis| axis.dot(rubbing.motion)).into();
        let law = ContactLaw::Friction { limit: rubbing.limit, sticking };
        Some(Self { vertices, weights, source, axes, value, law, tilts: Default::default() })
    }

    /// The springs against tilting that it has while it presses with a `force`. Their weights make that a stiffness.
    pub(crate) fn tilt_springs(self, force: f64) -> impl Iterator<Item = Self> {
        let law = ContactLaw::Tilt { gap: self.law.range(), stiffness: force };
        let spring = move |[a, b, c]: [f64; 3]| {
            Self::normal((self.vertices, [a, b, c, 0.0], self.source), 0.0, self.axes[0], law)
        };
        self.tilts.into_iter().filter(move |&weights| force > 0.0 && weights != [0.0; 3]).map(spring)
    }

    pub(crate) fn key(&self) -> TermKey {
        (self.vertices, 2 * self.source + u32::from(self.law.rank() == 2))
    }

    /// Each vertex that has weight, with that weight.
    pub(crate) fn corners(&self) -> impl Iterator<Item = (usize, f64)> {
        let all = self.vertices.into_iter().zip(self.weights);
        all.filter(|&(_, weight)| weight != 0.0).map(|(vertex, weight)| (vertex as usize, weight))
    }

    /// The value when the vertices have moved.
    pub(crate) fn value_after(&self, motions: &[DVec3]) -> DVec2 {
        self.value + self.to_local(self.blend(motions))
    }

    /// `Σ wᵢ δᵢ`
    pub(crate) fn blend(&self, motions: &[DVec3]) -> DVec3 {
        self.corners().map(|(vertex, weight)| weight * motions[vertex]).sum()
    }

    /// Adds the gradient by the vertices, given that by the value.
    pub(crate) fn pull(&self, gradient: DVec2, out: &mut [DVec3]) {
        for (vertex, weight) in self.corners() {
            out[vertex] += weight * self.to_world(gradient);
        }
    }

    pub(crate) fn to_local(self, vector: DVec3) -> DVec2 {
        self.axes.map(|axis| axis.dot(vector)).into()
    }

    pub(crate) fn to_world(self, vector: DVec2) -> DVec3 {
        DMat3::from_cols(self.axes[0], self.axes[1], DVec3::ZERO) * vector.extend(0.0)
    }
}

impl ContactLaw {
    /// The number of coordinates.
    pub(crate) fn rank(self) -> usize {
        if matches!(self, Self::Friction { .. }) { 2 } else { 1 }
    }

    /// How many gaps `value` is inside of where a normal force begins. None for other forces.
    pub(crate) fn depth(self, value: DVec2) -> Option<f64> {
        match self {
            Self::Barrier { gap, .. } => Some(1.0 - value.x / gap),
            Self::Penalty { gap, .. } => Some(-value.x / gap),
            Self::Friction { .. } | Self::Tilt { .. } => None,
        }
    }

    /// The length within which the force changes from none to all.
    pub(crate) fn range(self) -> f64 {
        match self {
            Self::Barrier { gap, .. } | Self::Penalty { gap, .. } | Self::Tilt { gap, .. } => gap,
            Self::Friction { sticking, .. } => sticking,
        }
    }

    pub(crate) fn energy(self, value: DVec2) -> f64 {
        self.profile(self.polar(value).0)[0]
    }

    pub(crate) fn gradient(self, value: DVec2) -> DVec2 {
        let (length, along) = self.polar(value);
        self.profile(length)[1] * along
    }

    /// Two vectors `r` whose `r rᵀ` sum to the Hessian.
    pub(crate) fn hessian_roots(self, value: DVec2) -> [DVec2; 2] {
        let (length, along) = self.polar(value);
        let [_, slope, curvature] = self.profile(length);
        let across = match self {
            Self::Friction { .. } if length > 0.0 => slope / length,
            Self::Friction { .. } => curvature,
            _ => 0.0,
        };
        [curvature.max(0.0).sqrt() * along, across.sqrt() * along.perp()]
    }

    /// The value `u` at which a spring of this `compliance` to `free` is in balance: `u + compliance ∇c(u) = free`.
    pub(crate) fn balance(self, free: DVec2, compliance: f64, guess: DVec2) -> DVec2 {
        if let Self::Friction { limit, sticking } = self {
            // While it sticks, `x + give (2x − x²) = pull` in units of the sticking slip.
            let (length, along) = self.polar(free);
            let pull = length / sticking;
            let give = compliance * limit / sticking;
            let half = give + 0.5;
            let slip = if pull < 1.0 + give { pull / (half + (half * half - give * pull).sqrt()) } else { pull - give };
            return slip * sticking * along;
        }
        if let Self::Tilt { stiffness, .. } = self {
            return free / (1.0 + compliance * stiffness);
        }
        if self.depth(free) <= Some(0.0) {
            return free;
        }

        // The slope is concave, so the iterates rise to the root from the second on.
        let mut distance = guess.x;
        for _ in 0..MOST_ITERATIONS {
            let [_, slope, curvature] = self.profile(distance);
            let change = (free.x - distance - compliance * slope) / (1.0 + compliance * curvature);
            distance += change;
            if change.abs() <= PRECISION * self.range() {
                break;
            }
        }
        DVec2::new(distance, 0.0)
    }

    /// The distance or the length of the slip, and its gradient.
    fn polar(self, value: DVec2) -> (f64, DVec2) {
        if self.rank() == 1 { (value.x, DVec2::X) } else { (value.length(), value.normalize_or(DVec2::X)) }
    }

    /// The energy of that, with its first and second derivative.
    fn profile(self, length: f64) -> [f64; 3] {
        match self {
            Self::Barrier { gap, stiffness, closed } => barrier_energy(length, gap, stiffness, closed),
            Self::Penalty { gap, stiffness } => normal_energy(ContactModel::Penalty, length, gap, stiffness),
            Self::Friction { limit, sticking } if length < sticking => {
                let x = length / sticking;
                [limit * length * x * (1.0 - x / 3.0), limit * x * (2.0 - x), limit / sticking * (2.0 - 2.0 * x)]
            }
            Self::Friction { limit, sticking } => [limit * (length - sticking / 3.0), limit, 0.0],
            Self::Tilt { stiffness, .. } => [0.5 * stiffness * length * length, stiffness * length, stiffness],
        }
    }
}
