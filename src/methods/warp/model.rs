//! A warping network with the range that it knows, and those that are built in.

use faer::Mat;
use glam::DVec3;

use super::node::Motion;
use crate::io::{Archive, damaged};
use crate::nn::Network;
use crate::scene::{Law, WarpKind};
use crate::world::Solid;
use crate::{Error, Result};

pub(super) const FEATURES: usize = 7;
/// The kernel keeps the weights in a uniform buffer.
pub(super) const MOST_WIDTH: usize = 32;

macro_rules! built_in {
    ($($law:ident $name:literal),*) => {
        [$((Law::$law, $name, include_bytes!(concat!("../../../fixtures/models/warp-", $name, ".safetensors")) as &[u8])),*]
    };
}

const BUILT_IN: [(Law, &str, &[u8]); 4] = built_in![Corotational "corotational", Stvk "stvk", NeoHookean "neo-hookean", StableNeoHookean "stable-neo-hookean"];

#[derive(Clone, Debug)]
pub(super) struct Corrector {
    pub(super) network: Network,
    /// The largest `‖u‖` and `‖w‖`, and the least and greatest Poisson's ratio.
    pub(super) range: [f64; 4],
}

/// The law of most of the body, with its name and its built-in model.
pub(super) fn law_of(body: &Solid) -> Result<(Law, &'static str, &'static [u8])> {
    let volume =
        |law: Law| body.cells.iter().filter(|cell| cell.material.law == law).map(|cell| cell.volume).sum::<f64>();
    let most = BUILT_IN.into_iter().max_by(|a, b| volume(a.0).total_cmp(&volume(b.0)));
    most.filter(|most| volume(most.0) > 0.0)
        .ok_or_else(|| Error::input("`warp` imitates a nonlinear law, and this body's is `linear`"))
}

impl Corrector {
    /// That of the model, or else the built-in one for the body's law. None for a geometric warp.
    pub(super) fn of(body: &Solid, archive: &Archive) -> Result<Option<Self>> {
        let (_, law, bytes) = law_of(body)?;
        match archive.metadata.get("law") {
            _ if body.warp.kind != WarpKind::Network => Ok(None),
            None => Self::load(&Archive::from_bytes(bytes)?).map(Some),
            Some(own) if own == law => Self::load(archive).map(Some),
            Some(own) => Err(Error::input(format!("the model was trained for `{own}`, and the body is `{law}`"))),
        }
    }

    fn load(archive: &Archive) -> Result<Self> {
        let fits = |network: &Network| network.suits_points() && network.width() <= MOST_WIDTH;
        match (Network::load(archive, "warp", FEATURES)?.filter(fits), &archive.rows::<f32>("range", &[])?[..]) {
            (Some(network), &[u, w, low, high]) if low <= high => {
                Ok(Self { network, range: [u, w, low, high].map(f64::from) })
            }
            _ => Err(damaged("it has no warping network")),
        }
    }

    pub(super) fn store(&self, law: &str) -> Archive {
        let mut archive = Archive::default();
        self.network.store(&mut archive, "warp");
        archive.insert("range", &[4], &self.range.map(|bound| bound as f32));
        archive.metadata.insert("law".into(), law.into());
        archive
    }

    /// What each vertex adds to modal warping, and whether any input had to be brought within range. A `context` is
    /// geodesic, potential, digression and Poisson's ratio.
    pub(super) fn corrections(&self, motions: &[Motion], context: impl Fn(usize) -> [f64; 4]) -> (Vec<DVec3>, bool) {
        let (mut inputs, mut strayed) = (Mat::zeros(FEATURES, motions.len()), false);
        for (i, motion) in motions.iter().enumerate() {
            let ([u, w, angle], [geodesic, potential, digression, poisson]) = (motion.features(), context(i));
            let known = [u.min(self.range[0]), w.min(self.range[1]), poisson.clamp(self.range[2], self.range[3])];
            strayed |= known[0] < u || known[1] < w || (known[2] - poisson).abs() > 0.02;
            inputs
                .col_as_slice_mut(i)
                .copy_from_slice(&[known[0], known[1], angle, geodesic, potential, digression, known[2]]);
        }
        let batch = self.network.forward_all(inputs.as_ref());
        let along = |(i, motion): (usize, &Motion)| {
            motion.axes().iter().zip(batch.outputs().col_as_slice(i)).map(|(axis, share)| axis * share).sum()
        };
        (motions.iter().enumerate().map(along).collect(), strayed)
    }
}
