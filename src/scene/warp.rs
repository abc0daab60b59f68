//! The choices of the method `warp`.

use serde::Deserialize;

/// How a body on `warp` is solved and corrected.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Warp {
    /// What turns the linear displacement into the nonlinear one.
    pub kind: WarpKind,
    /// Solves in this many vibration modes, in place of every vertex.
    pub modes: Option<usize>,
    /// The pieces that are warped one by one; by default about 16 for the network, and else one.
    pub domains: Option<Domains>,
}

/// The network, or one of the two geometric baselines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarpKind {
    /// Learned from full-order solves.
    #[default]
    Network,
    /// Each vertex turns its own displacement (Choi and Ko 2005).
    ModalWarping,
    /// Each cell turns its gradient, and a Poisson solve joins them (Huang et al. 2011).
    RotationStrain,
}

/// How a body is split into domains.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "`warp.domains` must be a count or \"regions\"")]
pub enum Domains {
    /// About this many, by distance from the pins.
    Count(usize),
    /// By what the mesh gives.
    Given(GivenDomains),
}

/// What in a mesh its domains are.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GivenDomains {
    /// One for each named region.
    Regions,
}
