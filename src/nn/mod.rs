//! Networks as plain weights. Running one needs nothing else; fitting one needs the feature `neural`.

#[cfg(feature = "neural")]
mod adam;
mod batch;
pub(crate) mod dense;
mod fit;
mod lanes;
mod network;
mod objective;
mod point;

pub(crate) use dense::{NetworkPlace, NetworkTables};
pub(crate) use fit::{check_available, fit, fit_checked, fit_decoder};
pub(crate) use lanes::{LANES, Lanes, LanesNetwork};
pub(crate) use network::{MOST_WIDTH, Network};
pub(crate) use objective::{Examples, Gains, Recipe, Snapshots};
pub(crate) use point::{MOST_POINT_WIDTH, Teams, check_point_shape};

#[cfg(test)]
pub(crate) mod tests;
