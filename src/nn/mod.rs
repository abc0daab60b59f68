//! Networks as plain weights. Running one needs nothing else; fitting one needs the feature `neural`.

#[cfg(feature = "neural")]
mod adam;
mod batch;
mod fit;
mod network;
mod objective;
mod table;

pub(crate) use fit::{check_available, fit, fit_autoencoder};
pub(crate) use network::{MOST_WIDTH, Network, Trace};
pub(crate) use objective::{Examples, Recipe, Snapshots};
pub(crate) use table::{MOST_POINT_WIDTH, check_point_shape};

#[cfg(test)]
pub(crate) mod tests;
