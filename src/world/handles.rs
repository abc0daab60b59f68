//! What a scene says about a body's handles, as vertices.

use super::numbered;
use super::selection::Selector;
use super::space::only;
use crate::scene::{self, Attachment, Points};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct HandleChoice {
    /// The frames that are not pins, and the points that have places. No vertex is pinned or in two of them.
    pub(crate) frames: Vec<Vec<u32>>,
    pub(crate) points: Vec<u32>,
    /// How many points are still to be placed.
    pub(crate) spread: usize,
    pub(crate) skinning: bool,
    /// Whether the scene says anything about them.
    pub(crate) is_chosen: bool,
    /// The vertices that a training may poke, if not all.
    pub(crate) reach: Option<Vec<u32>>,
}

impl HandleChoice {
    pub(super) fn new(body: &scene::Body, selector: &Selector, free: &[bool]) -> Result<Self> {
        let mut free = free.to_vec();
        let mut claim = |selection: &Attachment| {
            let given = [
                ("keys", !selection.keys.is_empty()),
                ("movable", selection.movable),
                ("axes", selection.axes.is_some()),
                ("collider", selection.collider.is_some()),
                ("parent", selection.parent.is_some()),
                ("stiffness", selection.stiffness.is_some()),
                ("force", selection.force.is_some()),
                ("pivot", selection.pivot.is_some()),
            ];
            only("a handle; make it a pin to drive it", &[], &given)?;
            let vertices = selector.select(selection)?;
            match vertices.iter().find(|&&v| !std::mem::take(&mut free[v as usize])) {
                Some(v) => Err(Error::input(format!("vertex {v} is in a pin or another handle already"))),
                None => Ok(vertices),
            }
        };
        let frames =
            numbered("frame", &body.handles.frames, |_, frame| claim(frame)).map_err(|error| error.at("handles"))?;
        let (places, spread) = match &body.handles.points {
            Some(Points::At(places)) => (&places[..], 0),
            &Some(Points::Count(count)) => (&[][..], count),
            None => (&[][..], if body.handles.skinning { 0 } else { 8 * (selector.mesh.dimension - 1) }),
        };
        if body.handles.skinning && places.len() + spread > 0 {
            return Err(Error::input("handles: `skinning` takes only frames and pins, and no `points`"));
        }
        let points = numbered("point", places, |_, place| {
            claim(&Attachment { near: Some(place.clone()), ..Attachment::default() })
        });
        let reach =
            body.train.reach.clone().map(|corners| Attachment { within: Some(corners), ..Attachment::default() });
        Ok(Self {
            frames,
            points: points.map_err(|error| error.at("handles"))?.concat(),
            spread,
            skinning: body.handles.skinning,
            is_chosen: body.handles.points.is_some() || !body.handles.frames.is_empty() || body.handles.skinning,
            reach: reach.map(|reach| selector.select(&reach)).transpose().map_err(|error| error.at("train.reach"))?,
        })
    }
}
