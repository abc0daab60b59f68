//! Makes a body's anchors from its pins, springs, forces, pressures and cables.

use std::sync::Arc;

use glam::DVec3;

use super::actuator::{Actuator, Mechanism};
use super::form::Placement;
use super::selection::Selector;
use super::shares::Sharing;
use super::space::{Space, finite, not_negative, only, positive};
use super::{Anchor, AnchorKind, ROLLER_FIRMNESS, Track, cable, numbered, pressure};
use crate::scene::{self, Attachment, Key, unknown_name};
use crate::{Error, Result};

/// A tie and a shortened cable hold a vertex so many times as stiffly as the cells around it do. They couple vertices, so
/// more would cost iterations.
const TIE_FIRMNESS: f64 = 100.0;
const CABLE_FIRMNESS: f64 = 200.0;

/// The stiffness that swings `mass` at 5 Hz.
pub(super) fn default_stiffness(mass: f64) -> f64 {
    mass * (5.0 * std::f64::consts::TAU).powi(2)
}

/// A body as its anchors are made.
pub(super) struct Attacher<'a> {
    pub(super) selector: &'a Selector<'a>,
    pub(super) sharing: &'a Sharing<'a>,
    pub(super) placement: &'a Placement,
}

impl Attacher<'_> {
    /// In the order of the keys: pins, springs, forces, pressures and cables.
    pub(super) fn anchors(&self, body: &scene::Body) -> Result<Vec<Anchor>> {
        let mut all = Vec::new();
        for (word, list) in [("pin", &body.pin), ("spring", &body.spring), ("force", &body.force)] {
            numbered(word, list, |index, attachment| {
                all.push(self.attached(word, index, attachment, &all)?);
                Ok(())
            })?;
        }
        settle_shared_vertices(&mut all)?;

        let first = all.len();
        all.extend(numbered("pressure", &body.pressure, |index, given| self.pressure(given, index, first + index))?);
        let first = all.len();
        all.extend(numbered("cable", &body.cable, |index, given| self.cable(given, index, first + index))?);
        check_actuator_names(&all)?;
        Ok(all)
    }

    fn space(&self) -> Space {
        Space { dimension: self.sharing.mesh.dimension }
    }

    /// Entry `index` of the list that is called `word`, which comes after the `earlier` anchors.
    fn attached(&self, word: &str, index: usize, attachment: &Attachment, earlier: &[Anchor]) -> Result<Anchor> {
        let space = self.space();
        let mesh = self.sharing.mesh;
        let (owner, keyed) = check_keys(word, attachment)?;
        let vertices = self.selector.select(attachment)?;
        let kind = self.kind(word, attachment, &vertices)?;

        let mut centre = mesh.centre_of(&vertices);
        let mut shares = Vec::new();
        match kind {
            AnchorKind::Roller { .. } => shares = vec![1.0; vertices.len()],
            AnchorKind::Spring { .. } | AnchorKind::Force { .. } => {
                shares = self.sharing.shares(&vertices);
                if let Some(face) = self.selector.centre_of_face(attachment, &vertices)? {
                    self.sharing.centre_on(self.placement.point(face), &vertices, &mut shares);
                }
                centre = vertices.iter().zip(&shares).map(|(&v, &share)| share * mesh.vertices[v as usize]).sum();
            }
            _ => {}
        }

        let pivot = space.vector("pivot", &attachment.pivot)?;
        Ok(Anchor {
            name: attachment.name.clone().unwrap_or_else(|| format!("{word} {}", index + 1)),
            track: Track::new(space, [centre, DVec3::ZERO], &attachment.keys, (&owner, keyed))?,
            parent: attachment.parent.as_ref().map(|name| find_parent(name, earlier)).transpose()?,
            pivot: pivot.map_or(DVec3::ZERO, |pivot| self.placement.point(pivot) - centre),
            actuator: None,
            kind,
            vertices,
            shares,
            centre,
        })
    }

    fn kind(&self, word: &str, attachment: &Attachment, vertices: &[u32]) -> Result<AnchorKind> {
        if word == "spring" {
            let usual = default_stiffness(self.selector.masses.iter().sum());
            return Ok(AnchorKind::Spring { stiffness: positive("stiffness", attachment.stiffness)?.unwrap_or(usual) });
        }
        if word == "force" {
            let force = self.space().vector("force", &attachment.force)?;
            return Ok(AnchorKind::Force { force: force.ok_or_else(|| Error::input("missing key `force`"))? });
        }
        if let Some(name) = &attachment.collider {
            let collider = find_free_collider(name, &self.selector.scene.collider)?;
            return Ok(AnchorKind::Tie { collider, stiffness: TIE_FIRMNESS * self.stiffness_around(vertices) });
        }
        let movable = attachment.movable || !attachment.keys.is_empty() || attachment.parent.is_some();
        let dimension = self.space().dimension;
        Ok(match attachment.axes.as_deref().map(|letters| parse_axes(letters, dimension)).transpose()? {
            Some(axes) if axes.element_sum() < dimension as f64 => {
                AnchorKind::Roller { axes, stiffness: ROLLER_FIRMNESS * self.stiffness_around(vertices), movable }
            }
            _ => AnchorKind::Pin { movable },
        })
    }

    /// Entry `index` of its list, and the body's `anchor`.
    fn pressure(&self, given: &scene::Pressure, index: usize, anchor: usize) -> Result<Anchor> {
        let drive = finite("pressure", given.pressure.ok_or_else(|| Error::input("missing key `pressure`"))?)?;
        let (vertices, mechanism) = pressure::faces(given, self.selector, self.sharing)?;
        let name = given.name.clone().unwrap_or_else(|| format!("pressure {}", index + 1));
        let actuator = self.actuator(anchor, &vertices, mechanism);
        self.driven(name, vertices, actuator, drive, &given.keys)
    }

    fn cable(&self, given: &scene::Cable, index: usize, anchor: usize) -> Result<Anchor> {
        let (vertices, segments) = cable::route(given, self.selector, self.placement)?;
        let length: f64 = segments.iter().map(|segment| segment.span.length()).sum();
        let track = Track::new(self.space(), [DVec3::ZERO; 2], &given.keys, ("a cable", &["strength"]))?;
        let strengths = || track.samples.iter().map(|sample| sample.strength);
        let (drive, stiffness) = match (given.tension, given.shorten) {
            (Some(tension), None) => {
                only("a cable with `tension`", &[], &[("stiffness", given.stiffness.is_some())])?;
                not_negative("strength", strengths().fold(0.0, f64::min))?;
                (not_negative("tension", tension)?, None)
            }
            (None, Some(shorten)) => {
                let usual = CABLE_FIRMNESS * self.stiffness_around(&vertices);
                if finite("shorten", shorten)? * strengths().reduce(f64::max).unwrap_or(1.0) >= length {
                    return Err(Error::input(format!("`shorten` draws in more than its length of {length:.4} m")));
                }
                (shorten, Some(positive("stiffness", given.stiffness)?.unwrap_or(usual)))
            }
            (Some(_), Some(_)) => return Err(Error::input("give `tension` or `shorten`, not both")),
            (None, None) => return Err(Error::input("give `tension` or `shorten`")),
        };
        let name = given.name.clone().unwrap_or_else(|| format!("cable {}", index + 1));
        let actuator = self.actuator(anchor, &vertices, Mechanism::Cable { segments, stiffness });
        let actuator = Actuator { follows_material: given.stiffness.is_none(), ..actuator };
        self.driven(name, vertices, actuator, drive, &given.keys)
    }

    fn actuator(&self, anchor: usize, vertices: &[u32], mechanism: Mechanism) -> Actuator {
        let mesh = self.sharing.mesh;
        let rest = vertices.iter().map(|&vertex| mesh.vertices[vertex as usize]).collect();
        Actuator { anchor, dimension: mesh.dimension, rest, mechanism, follows_material: false }
    }

    /// The anchor of an `actuator`.
    fn driven(&self, name: String, vertices: Vec<u32>, actuator: Actuator, drive: f64, keys: &[Key]) -> Result<Anchor> {
        let centre = self.sharing.mesh.centre_of(&vertices);
        let owner = if actuator.is_cable() { "a cable" } else { "a pressure" };
        Ok(Anchor {
            name,
            kind: AnchorKind::Actuator { drive },
            track: Track::new(self.space(), [centre, DVec3::ZERO], keys, (owner, &["strength"]))?,
            actuator: Some(Arc::new(actuator)),
            centre,
            ..Anchor::movable_pin(vertices)
        })
    }

    /// About that with which the cells hold one of the rising `vertices`, in N/m: the mean of their modulus times
    /// their size.
    fn stiffness_around(&self, vertices: &[u32]) -> f64 {
        let dimension = self.space().dimension as f64;
        let cells = self.sharing.elements.cells.iter();
        let around = cells.filter(|cell| cell.node_vertices().any(|vertex| vertices.binary_search(&vertex).is_ok()));
        let of_cells: Vec<f64> =
            around.map(|cell| cell.material.young() * (6.0 * cell.volume).powf(1.0 - 2.0 / dimension)).collect();
        of_cells.iter().sum::<f64>() / of_cells.len() as f64
    }
}

/// Refuses the keys that do not apply. Returns what messages call the attachment, and what its `keys` may set.
fn check_keys(word: &str, attachment: &Attachment) -> Result<(String, &'static [&'static str])> {
    let is_tie = word == "pin" && attachment.collider.is_some();
    let (allowed, keyed): (&[&str], &[&str]) = match word {
        _ if is_tie => (&["collider"], &[]),
        "pin" => (&["movable", "axes", "parent", "pivot", "keys"], &["position", "translate", "rotate"]),
        "spring" => (&["stiffness", "parent", "pivot", "keys"], &["position", "translate", "rotate", "strength"]),
        _ => (&["force", "keys"], &["strength"]),
    };
    let given = [
        ("movable", attachment.movable),
        ("stiffness", attachment.stiffness.is_some()),
        ("force", attachment.force.is_some()),
        ("parent", attachment.parent.is_some()),
        ("pivot", attachment.pivot.is_some()),
        ("axes", attachment.axes.is_some()),
        ("collider", attachment.collider.is_some()),
        ("keys", !attachment.keys.is_empty()),
    ];
    let owner = if is_tie { "a pin on a `collider`".into() } else { format!("a {word}") };
    only(&owner, allowed, &given)?;
    Ok((owner, keyed))
}

/// A program and the force table go by them.
fn check_actuator_names(anchors: &[Anchor]) -> Result<()> {
    let is_shared = |anchor: &&Anchor| anchors.iter().filter(|other| other.name == anchor.name).count() > 1;
    match anchors.iter().filter(|anchor| anchor.actuator.is_some()).find(is_shared) {
        Some(anchor) => Err(Error::input(format!("the `name` \"{}\" is given twice", anchor.name))),
        None => Ok(()),
    }
}

/// 1 for each axis among the `letters`.
fn parse_axes(letters: &str, dimension: usize) -> Result<DVec3> {
    let known = &"xyz"[..dimension];
    if letters.is_empty() || !letters.chars().all(|letter| known.contains(letter)) {
        return Err(Error::input(format!("`axes` must be some of the letters \"{known}\", and it is \"{letters}\"")));
    }
    Ok(DVec3::from(['x', 'y', 'z'].map(|axis| f64::from(letters.contains(axis)))))
}

fn find_parent(name: &str, earlier: &[Anchor]) -> Result<usize> {
    let known: Vec<&str> = earlier.iter().map(|anchor| anchor.name.as_str()).collect();
    let parent = known.iter().position(|&other| other == name);
    let parent = parent.ok_or_else(|| Error::input(unknown_name("parent", name, &known)))?;
    if earlier[parent].is_tie() {
        return Err(Error::input(format!("{name} is on a free collider, and cannot be a `parent`")));
    }
    Ok(parent)
}

fn find_free_collider(name: &str, colliders: &[scene::Collider]) -> Result<usize> {
    let names: Vec<String> = colliders.iter().enumerate().map(|(index, collider)| collider.name_at(index)).collect();
    let known: Vec<&str> = names.iter().map(String::as_str).collect();
    let index = known.iter().position(|&other| other == name);
    let index = index.ok_or_else(|| Error::input(unknown_name("collider", name, &known)))?;
    if !colliders[index].is_free() {
        return Err(Error::input(format!("{name} is not free; give it a `mass`, or give the pin `keys` of its own")));
    }
    Ok(index)
}

/// Leaves a vertex that two fixed pins share to the first. A roller shares vertices with any that holds them where it
/// does, and with a roller on other axes. The pins are the first of the `anchors`.
fn settle_shared_vertices(anchors: &mut [Anchor]) -> Result<()> {
    let holds = |anchor: &Anchor| anchor.is_pin() || anchor.is_roller() || anchor.is_tie();
    for later in 0..anchors.iter().take_while(|anchor| holds(anchor)).count() {
        let (earlier, rest) = anchors.split_at_mut(later);
        let pin = &mut rest[0];
        for (index, other) in earlier.iter().enumerate() {
            let is_shared = |vertex: &u32| other.vertices.binary_search(vertex).is_ok();
            let Some(vertex) = pin.vertices.iter().copied().find(is_shared) else { continue };
            if pin.axes().dot(other.axes()) > 0.0 && !(pin.is_fixed() && other.is_fixed()) {
                let clash = format!("shares vertex {vertex} with pin {}, and one of them moves", index + 1);
                return Err(Error::input(clash).at(format!("pin {}", later + 1)));
            }
            if pin.is_pin() && other.is_pin() {
                pin.vertices.retain(|vertex| !is_shared(vertex));
            }
        }
    }
    Ok(())
}
