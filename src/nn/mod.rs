//! Networks as plain weights. Running one needs nothing else; fitting one needs the feature `neural`.

#[cfg(feature = "neural")]
mod adam;
mod batch;
mod fit;
mod network;
mod table;

pub(crate) use fit::{Examples, Recipe, Snapshots, check_available, fit, fit_autoencoder};
pub(crate) use network::{MOST_WIDTH, Network, Trace};
pub(crate) use table::{MOST_POINT_WIDTH, check_point_shape};

#[cfg(test)]
pub(crate) mod tests;
