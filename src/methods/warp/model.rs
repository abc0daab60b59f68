//! A warping network with the range that it knows, and those that are built in.

use glam::DVec3;

use super::node::Motion;
use crate::io::{Archive, damaged};
use crate::nn::{LANES, Lanes, LanesNetwork, Network};
use crate::scene::{Law, WarpKind};
use crate::world::Solid;
use crate::{Error, Result};

/// The paper's features, which are all that a network of format 1 has, and those with the chord's.
const PAPER_FEATURES: usize = 7;
pub(super) const FEATURES: usize = 12;
/// Past its range the network fades out, and is gone at this multiple of that.
pub(super) const FADED: f64 = 1.5;
/// A Poisson's ratio this far outside the range is not worth a warning.
pub(super) const POISSON_SLACK: f64 = 0.02;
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
    /// The same network, as the CPU runs it.
    in_lanes: LanesNetwork,
}

/// What the network knows of a vertex besides its motion.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context {
    pub(super) geodesic: f64,
    pub(super) potential: f64,
    pub(super) digression: f64,
    pub(super) poisson: f64,
    pub(super) straightness: f64,
}

/// The network's inputs.
#[inline(always)]
pub(super) fn features(motion: Motion, context: Context) -> [f64; FEATURES] {
    let [u, w, angle] = motion.features();
    let [own_share, alignment, twist, stretch] = motion.chord_features();
    let Context { geodesic, potential, digression, poisson, straightness } = context;
    [u, w, angle, geodesic, potential, digression, poisson, straightness, own_share, alignment, twist, stretch]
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

    pub(super) fn new(network: Network, range: [f64; 4]) -> Self {
        Self { in_lanes: LanesNetwork::new(&network), network, range }
    }

    fn load(archive: &Archive) -> Result<Self> {
        let fits = |network: &Network| network.suits_points() && network.width() <= MOST_WIDTH;
        let inputs = if archive.metadata.contains_key("chords") { FEATURES } else { PAPER_FEATURES };
        match (Network::load(archive, "warp", inputs)?.filter(fits), &archive.rows::<f32>("range", &[])?[..]) {
            (Some(network), &[u, w, low, high]) if u > 0.0 && w > 0.0 && low <= high => {
                Ok(Self::new(network, [u, w, low, high].map(f64::from)))
            }
            _ => Err(damaged("it has no warping network")),
        }
    }

    /// False for a network of format 1.
    pub(super) fn has_chords(&self) -> bool {
        self.network.inputs() == FEATURES
    }

    pub(super) fn store(&self, law: &str) -> Archive {
        let mut archive = Archive::default();
        self.network.store(&mut archive, "warp");
        archive.insert("range", &[4], &self.range.map(|bound| bound as f32));
        archive.metadata.insert("law".into(), law.into());
        archive.metadata.insert("chords".into(), "true".into());
        archive
    }

    /// What each of some vertices adds to modal warping, and whether any has left the range.
    #[inline(always)]
    pub(super) fn corrections(&self, vertices: &[(Motion, Context); LANES]) -> ([DVec3; LANES], bool) {
        let [most_u, most_w, least_poisson, most_poisson] = self.range;
        let mut inputs = [Lanes::default(); FEATURES];
        let mut shares = [0.0; LANES];
        let mut strayed = false;
        for (lane, &(motion, context)) in vertices.iter().enumerate() {
            let poisson = context.poisson.clamp(least_poisson, most_poisson);
            let mut features = features(motion, Context { poisson, ..context });
            let excess = (features[0] * (1.0 / most_u)).max(features[1] * (1.0 / most_w));
            let left = ((FADED - excess) * (1.0 / (FADED - 1.0))).clamp(0.0, 1.0);
            shares[lane] = left * left * (3.0 - 2.0 * left);
            strayed |= excess > 1.0 || (poisson - context.poisson).abs() > POISSON_SLACK;

            features[0] = features[0].min(most_u);
            features[1] = features[1].min(most_w);
            for (input, feature) in inputs.iter_mut().zip(features) {
                input[lane] = feature as f32;
            }
        }

        let outputs = self.in_lanes.forward(&inputs[..self.network.inputs()]);
        let mut corrections = [DVec3::ZERO; LANES];
        for (lane, (motion, _)) in vertices.iter().enumerate() {
            let axes = if self.has_chords() { motion.axes() } else { motion.aligned_axes() };
            let along = |k: usize| axes[k] * f64::from(outputs[k][lane]);
            corrections[lane] = shares[lane] * (along(0) + along(1) + along(2));
        }
        (corrections, strayed)
    }
}
