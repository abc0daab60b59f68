//! Notices the overlaps with colliders that contact cannot undo: one at the start, and one that a pin forces.

use glam::DVec3;

use crate::mesh::Bounds;
use crate::physics::crossing::{Corners, ElementKind, span};
use crate::physics::{Features, Pose};
use crate::scene::ContactModel;
use crate::solver::Problem;
use crate::world::{Controls, Part, Solid, World};
use crate::{Error, Result};

/// A point that comes within this share of the gap of a collider has reached it.
const REACHED: f64 = 0.01;

/// The overlaps of one body, or of any of its instances.
pub(super) struct Intrusions {
    pins: Vec<WatchedPin>,
    /// The facets that can move, a little beneath the surface. Empty unless edges and faces meet colliders.
    facets: Vec<Corners>,
    found: Vec<Intrusion>,
}

struct WatchedPin {
    /// Its index among the body's anchors.
    anchor: usize,
    /// One gap beneath each of its vertices, from their centre. So a pin may rest on a collider.
    points: Vec<DVec3>,
    /// The facets that have only such points.
    facets: Vec<Corners>,
    radius: f64,
}

pub(super) struct Intrusion {
    collider: usize,
    /// The anchor that forced it, and the step in which it began, counted from one.
    cause: Option<(usize, usize)>,
}

impl Intrusions {
    /// Fails if an open mesh cuts through the body of this `index` at the start.
    pub(super) fn new(world: &World, index: usize, problem: &Problem) -> Result<Self> {
        let body = &problem.body;
        let mut intrusions = Self { pins: Vec::new(), facets: Vec::new(), found: Vec::new() };
        if problem.parts.is_empty() {
            return Ok(intrusions);
        }
        let normals = body.vertex_normals();
        let beneath = |vertex: u32| body.rest(vertex as usize) - problem.gap * normals[vertex as usize];

        let mut facets = body.mesh.surface_triangles();
        for (anchor, pin) in body.anchors.iter().enumerate().filter(|(_, anchor)| anchor.is_pin()) {
            let points: Vec<DVec3> = pin.vertices.iter().map(|&vertex| beneath(vertex) - pin.centre).collect();
            let radius = points.iter().map(|point| point.length()).fold(0.0, f64::max);
            let held =
                facets.iter().filter(|facet| facet.iter().all(|vertex| pin.vertices.binary_search(vertex).is_ok()));
            let facets = held.map(|facet| facet.map(|vertex| beneath(vertex) - pin.centre)).collect();
            intrusions.pins.push(WatchedPin { anchor, points, facets, radius });
        }

        if problem.outline.elements.is_empty() {
            return Ok(intrusions);
        }
        let inner_point =
            |vertex: u32| body.rest(vertex as usize) + problem.outline.inward(vertex as usize, |v| body.rest(v));
        facets.retain(|facet| facet.iter().any(|&vertex| body.free[vertex as usize]));
        intrusions.facets = facets.into_iter().map(|facet| facet.map(inner_point)).collect();
        let mut offsets = world.offsets[index].clone();
        offsets.dedup();
        for offset in offsets {
            let colliders = world.controls(0.0).seen_from(Pose::at(offset.into())).colliders;
            intrusions.check_start(world, problem, &colliders)?;
        }
        Ok(intrusions)
    }

    /// Fails if an open mesh cuts through an instance that starts with the colliders at these `poses`, and notes any
    /// other collider that does.
    pub(super) fn check_start(&mut self, world: &World, problem: &Problem, poses: &[Pose]) -> Result<()> {
        for ((part, features), &collider) in problem.parts.iter().zip(&problem.outline.features).zip(&problem.owners) {
            // The penalty pushes out what starts inside a solid.
            let is_solid = !features.iter().any(|features| features.meets(ElementKind::Vertex));
            let Some(features) = features.as_ref().filter(|_| !is_solid || problem.model != ContactModel::Penalty)
            else {
                continue;
            };
            let pose = poses[collider].holding(part.pose);
            let is_cut =
                |facet: &Corners| cuts(features, facet.map(|corner| pose.to_local(corner)), REACHED * problem.gap);
            if self.has(collider, None) || !self.facets.iter().any(is_cut) {
                continue;
            }
            let intrusion = Intrusion { collider, cause: None };
            if part.surface.as_ref().is_some_and(|surface| surface.closure().open_edges > 0) {
                return Err(Error::input(intrusion.describe(world, &problem.body)));
            }
            self.found.push(intrusion);
        }
        Ok(())
    }

    /// Those that the pins of the body of this `index` begin in a `step`, which takes the `controls` from before to after.
    pub(super) fn begun_in(
        &self,
        problem: &Problem,
        index: usize,
        step: usize,
        controls: [&Controls; 2],
    ) -> Vec<Intrusion> {
        let mut begun = Vec::new();
        for pin in &self.pins {
            for (part_index, (part, &collider)) in problem.parts.iter().zip(&problem.owners).enumerate() {
                let within_part = |at: &Controls| {
                    at.colliders[collider].holding(part.pose).inverse().holding(at.anchors[index][pin.anchor].pose)
                };
                let poses = controls.map(within_part);
                if poses[0] == poses[1] || self.has(collider, Some(pin.anchor)) {
                    continue;
                }
                let features = problem.outline.features[part_index].as_deref();
                let triangles = features.filter(|_| problem.outline.has_triangles(part_index));
                let slack = REACHED * problem.gap;
                if pin.enters(part, triangles, poses, slack)
                    || features.is_some_and(|features| pin.is_pierced(features, poses, slack))
                {
                    begun.push(Intrusion { collider, cause: Some((pin.anchor, step)) });
                }
            }
        }
        begun
    }

    /// Keeps the first of each pin and collider.
    pub(super) fn add(&mut self, begun: Vec<Intrusion>) {
        for intrusion in begun {
            if !self.has(intrusion.collider, intrusion.cause.map(|(anchor, _)| anchor)) {
                self.found.push(intrusion);
            }
        }
    }

    /// Forgets what began after so many `steps`.
    pub(super) fn rewind(&mut self, steps: usize) {
        self.found.retain(|intrusion| intrusion.cause.is_none_or(|(_, step)| step <= steps));
    }

    pub(super) fn warnings<'a>(&'a self, world: &'a World, body: &'a Solid) -> impl Iterator<Item = String> + 'a {
        self.found.iter().map(|intrusion| intrusion.describe(world, body))
    }

    fn has(&self, collider: usize, anchor: Option<usize>) -> bool {
        self.found.iter().any(|found| found.collider == collider && found.cause.map(|(anchor, _)| anchor) == anchor)
    }
}

impl WatchedPin {
    /// Whether any of its points goes into a part, or through its `triangles`, between two `poses` in the part's frame.
    fn enters(&self, part: &Part, triangles: Option<&Features>, poses: [Pose; 2], slack: f64) -> bool {
        let [from, to] = poses.map(|pose| pose.position);
        let reach = from.distance(to) + self.radius;
        let is_near = match triangles {
            Some(features) => features.is_near(ElementKind::Vertex, from, reach),
            None => part.shape.distance(from).0 <= reach,
        };
        let enters = |&point: &DVec3| {
            let [from, to] = poses.map(|pose| pose.to_world(point));
            let Some(features) = triangles else {
                let stop = from.lerp(to, part.shape.free_fraction(from, to - from, 0.0));
                return part.shape.distance(from).0 > slack
                    && part.shape.distance(stop).0.min(part.shape.distance(to).0) <= slack;
            };
            let mut near = features.within(ElementKind::Vertex, Bounds::around([from, to]).grown(slack));
            near.any(|(_, triangle)| pierces([from, to], triangle, slack))
        };
        is_near && self.points.iter().any(enters)
    }

    /// Whether a corner or a ridge goes through one of its facets between two `poses`.
    fn is_pierced(&self, features: &Features, poses: [Pose; 2], slack: f64) -> bool {
        let [from, to] = poses.map(|pose| pose.position);
        let reach = from.distance(to) + self.radius;
        let is_pierced = |facet: &Corners| {
            let [from, to] = poses.map(|pose| facet.map(|corner| pose.to_world(corner)));
            let mut points = features.within(ElementKind::Facet, Bounds::around(from).including(to).grown(slack));
            let is_crossed = |point| ElementKind::Facet.crossing(span(from, point), span(to, point), slack).is_some();
            points.any(|(_, point)| is_crossed(point)) || (cuts(features, to, slack) && !cuts(features, from, slack))
        };
        let is_near =
            [ElementKind::Edge, ElementKind::Facet].into_iter().any(|kind| features.is_near(kind, from, reach));
        is_near && self.facets.iter().any(is_pierced)
    }
}

impl Intrusion {
    fn describe(&self, world: &World, body: &Solid) -> String {
        let collider = &world.colliders[self.collider].name;
        match self.cause {
            None => {
                format!("starts with {collider} through its surface; move one of them with `translate` or `position`")
            }
            Some((anchor, step)) => format!(
                "{} goes into {collider} in step {step}, and contact cannot hold a pin back; keep the two apart, or \
                 use a spring in place of the pin",
                body.anchors[anchor].name
            ),
        }
    }
}

/// Whether a ridge goes through a `facet`, or one of its sides through a triangle.
fn cuts(features: &Features, facet: Corners, slack: f64) -> bool {
    let bounds = Bounds::around(facet);
    let sides = [0, 1, 2].map(|corner| [facet[corner], facet[(corner + 1) % 3]]);
    let mut ridges = features.within(ElementKind::Edge, bounds);
    let mut triangles = features.within(ElementKind::Vertex, bounds);
    ridges.any(|(_, [from, _, to])| pierces([from, to], facet, slack))
        || triangles.any(|(_, triangle)| sides.into_iter().any(|side| pierces(side, triangle, slack)))
}

fn pierces(segment: [DVec3; 2], triangle: Corners, slack: f64) -> bool {
    let [from, to] = segment.map(|end| span([end; 3], triangle));
    ElementKind::Vertex.crossing(from, to, slack).is_some()
}
