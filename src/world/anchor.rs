//! What holds, pulls or drives some of a body's vertices.

use std::sync::Arc;

use glam::DVec3;

use super::{Actuator, Track};
use crate::physics::Pose;

/// A roller holds a vertex so many times as stiffly as the cells around it do. That lies on the diagonal of the Hessian,
/// where it slows no solver, and single precision still resolves its force.
pub(crate) const ROLLER_FIRMNESS: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AnchorKind {
    Pin {
        movable: bool,
    },
    /// A pin along those `axes` of the world that are 1. It is a very stiff spring at each vertex.
    Roller {
        axes: DVec3,
        stiffness: f64,
        movable: bool,
    },
    /// A pin on the free collider of that index. It too is a spring at each vertex.
    Tie {
        collider: usize,
        stiffness: f64,
    },
    Spring {
        stiffness: f64,
    },
    Force {
        force: DVec3,
    },
    /// A pressure or a cable; see [`Actuator`].
    Actuator {
        drive: f64,
    },
}

/// Something that holds or pulls a set of vertices.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub(crate) name: String,
    pub(crate) kind: AnchorKind,
    /// Sorted. No vertex is in two pins.
    pub(crate) vertices: Vec<u32>,
    /// The part of a force or of a spring that each of them takes, or 1 for a roller. The others have none.
    pub(crate) shares: Vec<f64>,
    /// The mean of their rest positions, by the shares of a force or of a spring.
    pub(crate) centre: DVec3,
    pub(crate) track: Track,
    /// The earlier anchor that carries it, and the point that it turns about, from `centre`.
    pub(crate) parent: Option<usize>,
    pub(crate) pivot: DVec3,
    pub(crate) actuator: Option<Arc<Actuator>>,
}

/// Where a pin or a spring's target is, or how hard a force or an actuator pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AnchorState {
    /// Of the centre of its vertices.
    pub(crate) pose: Pose,
    /// The stiffness of a spring or of a roller, in N/m.
    pub(crate) stiffness: f64,
    /// In N.
    pub(crate) force: DVec3,
    /// Of an [`Actuator`].
    pub(crate) drive: f64,
}

impl Anchor {
    /// One that only a solver knows.
    pub(crate) fn movable_pin(vertices: Vec<u32>) -> Self {
        Self {
            name: String::new(),
            kind: AnchorKind::Pin { movable: true },
            vertices,
            shares: Vec::new(),
            centre: DVec3::ZERO,
            track: Track::still(DVec3::ZERO),
            parent: None,
            pivot: DVec3::ZERO,
            actuator: None,
        }
    }

    /// Each vertex of a force, a spring or a roller, with its share.
    pub(crate) fn sharers(&self) -> impl Iterator<Item = (u32, f64)> {
        self.vertices.iter().copied().zip(self.shares.iter().copied())
    }

    /// Whether it holds its vertices along all axes, so that they are not solved for.
    pub(crate) fn is_pin(&self) -> bool {
        matches!(self.kind, AnchorKind::Pin { .. })
    }

    pub(crate) fn is_movable_pin(&self) -> bool {
        self.kind == AnchorKind::Pin { movable: true }
    }

    pub(crate) fn is_roller(&self) -> bool {
        matches!(self.kind, AnchorKind::Roller { .. })
    }

    pub(crate) fn is_tie(&self) -> bool {
        matches!(self.kind, AnchorKind::Tie { .. })
    }

    /// Whether keys or a program may give it a pose.
    pub(crate) fn can_move(&self) -> bool {
        use AnchorKind::{Pin, Roller, Spring};
        matches!(self.kind, Pin { movable: true } | Roller { movable: true, .. } | Spring { .. })
    }

    /// Whether it is a pin or a roller that stays where it is.
    pub(crate) fn is_fixed(&self) -> bool {
        (self.is_pin() || self.is_roller()) && !self.can_move()
    }

    /// Whether the body puts a force on it.
    pub(crate) fn has_reaction(&self) -> bool {
        !matches!(self.kind, AnchorKind::Force { .. } | AnchorKind::Actuator { .. })
    }

    /// 1 for each axis of the world along which its stiffness acts.
    pub(crate) fn axes(&self) -> DVec3 {
        if let AnchorKind::Roller { axes, .. } = self.kind { axes } else { DVec3::ONE }
    }

    /// Those of its vertices, from the `displacements` of all.
    pub(crate) fn gather(&self, displacements: &[DVec3]) -> Vec<DVec3> {
        self.vertices.iter().map(|&vertex| displacements[vertex as usize]).collect()
    }

    /// How far `pose` moves the point that rests at `rest`; exactly zero if it has not moved.
    pub(crate) fn displacement(&self, pose: Pose, rest: DVec3) -> DVec3 {
        let arm = rest - self.centre;
        (pose.position - self.centre) + (pose.rotation * arm - arm)
    }

    /// `earlier` has the anchors before this one, with their states.
    pub(super) fn state(&self, time: f64, earlier: (&[Self], &[AnchorState])) -> AnchorState {
        let mut pose = self.track.pose(time);
        pose.position += self.pivot - pose.rotation * self.pivot;
        if let Some(i) = self.parent {
            pose = earlier.1[i].pose.holding(Pose { position: pose.position - earlier.0[i].centre, ..pose });
        }

        let strength = self.track.strength(time);
        let idle = AnchorState { pose, stiffness: 0.0, force: DVec3::ZERO, drive: 0.0 };
        match self.kind {
            AnchorKind::Pin { .. } | AnchorKind::Tie { .. } => idle,
            AnchorKind::Roller { stiffness, .. } => AnchorState { stiffness, ..idle },
            AnchorKind::Spring { stiffness } => AnchorState { stiffness: stiffness * strength.max(0.0), ..idle },
            AnchorKind::Force { force } => AnchorState { force: force * strength, ..idle },
            AnchorKind::Actuator { drive } => AnchorState { drive: drive * strength, ..idle },
        }
    }
}
