//! What a pressure or a cable does to its nodes, which are the vertices of its anchor.

use glam::DVec3;

use crate::physics::pressure::AreaTerm;

/// A load that follows the body. Each is set by one number, its *drive*.
#[derive(Debug)]
pub(crate) struct Actuator {
    /// The index of its anchor in its body.
    pub(crate) anchor: usize,
    pub(crate) dimension: usize,
    /// Of its nodes.
    pub(crate) rest: Vec<DVec3>,
    pub(crate) mechanism: Mechanism,
    /// Whether it has a stiffness that follows from the material's, and not from the scene.
    pub(crate) follows_material: bool,
}

#[derive(Debug)]
pub(crate) enum Mechanism {
    /// Its drive is the pressure.
    Faces {
        /// By rising node.
        terms: Vec<AreaTerm>,
        /// The nodes where the faces end. A cavity has none.
        rim: Vec<u32>,
    },
    /// Its drive is the tension, or the length that is drawn in if it has a `stiffness`.
    Cable { segments: Vec<Segment>, stiffness: Option<f64> },
}

/// What an actuator is set to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    pub(crate) value: f64,
    /// On the stiffness of a cable that is shortened.
    pub(crate) stiffness_factor: f64,
}

/// From one point of a cable to the next: `span + Σ weight u` over some nodes.
#[derive(Debug)]
pub(crate) struct Segment {
    pub(crate) span: DVec3,
    pub(crate) weights: Vec<(u32, f64)>,
}

/// An actuator at some displacements.
pub(crate) struct Exertion {
    /// The pressure or the tension.
    pub(crate) intensity: f64,
    /// On each node, at an intensity of 1.
    pub(crate) unit_forces: Vec<DVec3>,
    /// How fast the tension grows with the length; zero unless the cable is shortened and taut.
    pub(crate) stiffness: f64,
    /// Of a cable. A pressure has a potential only if its faces close, so none is given for any.
    pub(crate) energy: Option<f64>,
}

impl Actuator {
    /// At this `value`, in an instance whose material has a `stiffness_factor`.
    pub(crate) fn drive(&self, value: f64, stiffness_factor: f64) -> Drive {
        Drive { value, stiffness_factor: if self.follows_material { stiffness_factor } else { 1.0 } }
    }

    /// The drive that gives the forces of `drive` over a `divisor`.
    pub(crate) fn divided(&self, drive: Drive, divisor: f64) -> Drive {
        if self.is_shortened() {
            Drive { stiffness_factor: drive.stiffness_factor / divisor, ..drive }
        } else {
            Drive { value: drive.value / divisor, ..drive }
        }
    }

    /// With its nodes displaced by `moved`.
    pub(crate) fn exertion(&self, Drive { value: drive, stiffness_factor }: Drive, moved: &[DVec3]) -> Exertion {
        let unit_forces = self.unit_forces(moved);
        let Mechanism::Cable { segments, stiffness } = &self.mechanism else {
            return Exertion { intensity: drive, unit_forces, stiffness: 0.0, energy: None };
        };
        let elongation: f64 = segments.iter().map(|segment| segment.elongation(moved)).sum();
        let Some(stiffness) = stiffness.map(|stiffness| stiffness_factor * stiffness) else {
            return Exertion { intensity: drive, unit_forces, stiffness: 0.0, energy: Some(drive * elongation) };
        };
        let stretch = (elongation + drive).max(0.0);
        Exertion {
            intensity: stiffness * stretch,
            unit_forces,
            stiffness: if stretch > 0.0 { stiffness } else { 0.0 },
            energy: Some(0.5 * stiffness * stretch * stretch),
        }
    }

    /// The length of a cable, or the volume between the faces and a lid that is drawn to the middle of their rim.
    pub(crate) fn measure(&self, moved: &[DVec3]) -> f64 {
        match &self.mechanism {
            Mechanism::Cable { segments, .. } => segments.iter().map(|segment| segment.vector(moved).length()).sum(),
            Mechanism::Faces { rim, .. } => {
                let positions = self.positions(moved);
                let on_rim = rim.iter().map(|&node| positions[node as usize]);
                let apex = if rim.is_empty() { positions[0] } else { on_rim.sum::<DVec3>() / rim.len() as f64 };
                let moment = |(position, force): (&DVec3, DVec3)| (position - apex).dot(force);
                positions.iter().zip(self.unit_forces(moved)).map(moment).sum::<f64>() / self.dimension as f64
            }
        }
    }

    /// Its [`Exertion::unit_forces`] at rest.
    pub(crate) fn forces_at_rest(&self) -> Vec<DVec3> {
        self.unit_forces(&vec![DVec3::ZERO; self.rest.len()])
    }

    pub(crate) fn is_cable(&self) -> bool {
        matches!(self.mechanism, Mechanism::Cable { .. })
    }

    /// Whether it is a pressure on faces that have no rim.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.mechanism, Mechanism::Faces { rim, .. } if rim.is_empty())
    }

    /// Whether it is a cable whose drive is a length.
    pub(crate) fn is_shortened(&self) -> bool {
        matches!(self.mechanism, Mechanism::Cable { stiffness: Some(_), .. })
    }

    fn unit_forces(&self, moved: &[DVec3]) -> Vec<DVec3> {
        let mut forces = vec![DVec3::ZERO; moved.len()];
        match &self.mechanism {
            Mechanism::Faces { terms, .. } => {
                let positions = self.positions(moved);
                for term in terms {
                    forces[term.node as usize] += term.force(&positions, self.dimension);
                }
            }
            Mechanism::Cable { segments, .. } => {
                for segment in segments {
                    let direction = segment.vector(moved).normalize_or_zero();
                    for &(node, weight) in &segment.weights {
                        forces[node as usize] -= weight * direction;
                    }
                }
            }
        }
        forces
    }

    fn positions(&self, moved: &[DVec3]) -> Vec<DVec3> {
        self.rest.iter().zip(moved).map(|(rest, displacement)| rest + displacement).collect()
    }
}

impl Segment {
    fn vector(&self, moved: &[DVec3]) -> DVec3 {
        self.span + self.weights.iter().map(|&(node, weight)| weight * moved[node as usize]).sum::<DVec3>()
    }

    fn elongation(&self, moved: &[DVec3]) -> f64 {
        self.vector(moved).length() - self.span.length()
    }
}
