//! Pins, springs and point forces.

use glam::DVec3;

use super::form::Placement;
use super::selection::Selector;
use super::shares::Sharing;
use super::space::{Space, only, positive};
use super::{Track, numbered};
use crate::physics::Pose;
use crate::scene::{self, unknown_name};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AnchorKind {
    Pin { movable: bool },
    Spring { stiffness: f64 },
    Force { force: DVec3 },
}

/// Something that holds or pulls a set of vertices.
#[derive(Clone, Debug)]
pub(crate) struct Anchor {
    pub(crate) name: String,
    pub(crate) kind: AnchorKind,
    /// Sorted. No vertex is in two pins.
    pub(crate) vertices: Vec<u32>,
    /// The part of a force or of a spring that each of them takes. A pin has none.
    pub(crate) shares: Vec<f64>,
    /// The mean of their rest positions, by those shares if it has them.
    pub(crate) centre: DVec3,
    pub(crate) track: Track,
    /// The earlier anchor that carries it, and the point that it turns about, from `centre`.
    pub(crate) parent: Option<usize>,
    pub(crate) pivot: DVec3,
}

/// Where a pin or a spring's target is, or how hard a force pushes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AnchorState {
    /// Of the centre of its vertices.
    pub(crate) pose: Pose,
    /// The stiffness of a spring, in N/m.
    pub(crate) stiffness: f64,
    /// In N.
    pub(crate) force: DVec3,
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
        }
    }

    /// Each vertex of a force or of a spring, with its share.
    pub(crate) fn sharers(&self) -> impl Iterator<Item = (u32, f64)> {
        self.vertices.iter().copied().zip(self.shares.iter().copied())
    }

    pub(crate) fn is_pin(&self) -> bool {
        matches!(self.kind, AnchorKind::Pin { .. })
    }

    pub(crate) fn is_movable_pin(&self) -> bool {
        self.kind == AnchorKind::Pin { movable: true }
    }

    /// How far `pose` moves the point that rests at `rest`; exactly zero if it has not moved.
    pub(crate) fn displacement(&self, pose: Pose, rest: DVec3) -> DVec3 {
        let arm = rest - self.centre;
        (pose.position - self.centre) + (pose.rotation * arm - arm)
    }

    /// `earlier` has the anchors before this one, with their states.
    pub(super) fn state(&self, time: f64, earlier: (&[Self], &[AnchorState])) -> AnchorState {
        let (stiffness, force) = match self.kind {
            AnchorKind::Pin { .. } => (0.0, DVec3::ZERO),
            AnchorKind::Spring { stiffness } => (stiffness, DVec3::ZERO),
            AnchorKind::Force { force } => (0.0, force),
        };
        let strength = self.track.strength(time);
        let mut pose = self.track.pose(time);
        pose.position += self.pivot - pose.rotation * self.pivot;
        if let Some(i) = self.parent {
            pose = earlier.1[i].pose.holding(Pose { position: pose.position - earlier.0[i].centre, ..pose });
        }
        AnchorState { pose, stiffness: stiffness * strength.max(0.0), force: force * strength }
    }
}

/// The stiffness that swings `mass` at 5 Hz.
pub(super) fn default_stiffness(mass: f64) -> f64 {
    mass * (5.0 * std::f64::consts::TAU).powi(2)
}

/// The body's pins, then its springs, then its forces.
pub(super) fn anchors(
    body: &scene::Body,
    selector: &Selector,
    sharing: &Sharing,
    placement: &Placement,
) -> Result<Vec<Anchor>> {
    let mesh = sharing.mesh;
    let masses = selector.masses;
    let space = Space { dimension: mesh.dimension };
    let mut pinned = vec![None; masses.len()];
    let (mut all, mut names) = (Vec::new(), Vec::<String>::new());
    for (word, list) in [("pin", &body.pin), ("spring", &body.spring), ("force", &body.force)] {
        all.extend(numbered(word, list, |i, attachment| {
            let (kind, own_key, keyed): (_, _, &[&str]) = match word {
                "pin" => {
                    let movable = attachment.movable || !attachment.keys.is_empty() || attachment.parent.is_some();
                    (AnchorKind::Pin { movable }, "movable", &["position", "translate", "rotate"])
                }
                "spring" => {
                    let given = positive("stiffness", attachment.stiffness)?;
                    let stiffness = given.unwrap_or(default_stiffness(masses.iter().sum()));
                    (AnchorKind::Spring { stiffness }, "stiffness", &["position", "translate", "rotate", "strength"])
                }
                _ => {
                    let force = space.vector("force", &attachment.force)?;
                    let force = force.ok_or_else(|| Error::input("missing key `force`"))?;
                    (AnchorKind::Force { force }, "force", &["strength"])
                }
            };
            let owner = format!("a {word}");
            let given = [
                ("movable", attachment.movable),
                ("stiffness", attachment.stiffness.is_some()),
                ("force", attachment.force.is_some()),
            ];
            only(&owner, &[own_key], &given)?;
            let joint = [("parent", attachment.parent.is_some()), ("pivot", attachment.pivot.is_some())];
            only(&owner, if word == "force" { &[] } else { &["parent", "pivot"] }, &joint)?;

            let mut vertices = selector.select(attachment)?;
            let mut centre = mesh.centre_of(&vertices);
            let mut shares = Vec::new();
            if let AnchorKind::Pin { movable } = kind {
                claim(&mut vertices, &mut pinned, (i, movable))?;
            } else {
                shares = sharing.shares(&vertices);
                if let Some(face) = selector.centre_of_face(attachment, &vertices)? {
                    sharing.centre_on(placement.point(face), &vertices, &mut shares);
                }
                centre = vertices.iter().zip(&shares).map(|(&v, &share)| share * mesh.vertices[v as usize]).sum();
            }
            let name = attachment.name.clone().unwrap_or_else(|| format!("{word} {}", i + 1));
            let track = Track::new(space, [centre, DVec3::ZERO], &attachment.keys, (&owner, keyed))?;
            let known: Vec<&str> = names.iter().map(String::as_str).collect();
            let find = |parent: &String| {
                known
                    .iter()
                    .position(|name| name == parent)
                    .ok_or_else(|| Error::input(unknown_name("parent", parent, &known)))
            };
            let parent = attachment.parent.as_ref().map(find).transpose()?;
            let pivot =
                space.vector("pivot", &attachment.pivot)?.map_or(DVec3::ZERO, |pivot| placement.point(pivot) - centre);
            names.push(name.clone());
            Ok(Anchor { name, kind, vertices, shares, centre, track, parent, pivot })
        })?);
    }
    Ok(all)
}

/// Leaves a vertex that two fixed pins share to the first.
fn claim(vertices: &mut Vec<u32>, owners: &mut [Option<(usize, bool)>], pin: (usize, bool)) -> Result<()> {
    for &v in vertices.iter() {
        if let Some((other, movable)) = owners[v as usize]
            && (movable || pin.1)
        {
            return Err(Error::input(format!("shares vertex {v} with pin {}, and one of them moves", other + 1)));
        }
    }
    vertices.retain(|&v| owners[v as usize].is_none());
    vertices.iter().for_each(|&v| owners[v as usize] = Some(pin));
    Ok(())
}
