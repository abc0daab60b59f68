//! Tells a user whose linear cells are too stiff. The estimate takes a while on a large mesh, so it is cached.

use std::path::Path;
use std::sync::Arc;

use crate::methods::quadratic_names;
use crate::reduce::stiffness_factor;
use crate::world::Solid;
use crate::{Result, io};

/// Cells that are stiffer by more than this factor get a warning.
const TOLERATED: f64 = 1.3;
/// With fewer cells, an estimate is not worth a file.
const LEAST_CACHED_CELLS: usize = 1000;

/// See [`BodyInfo::stiffness_factor`](super::BodyInfo::stiffness_factor). A cache that fails only costs time.
pub(super) fn find_or_estimate(folder: Option<&Path>, body: &Arc<Solid>) -> Result<Option<f64>> {
    if body.is_quadratic || body.rig.is_some() {
        return Ok(None);
    }
    let Some(folder) = folder.filter(|_| body.cells.len() >= LEAST_CACHED_CELLS) else { return stiffness_factor(body) };
    let path = folder.join(format!("stiffness-{}.txt", body.fingerprint.parts().map(|(_, _, hash)| hash).concat()));
    let cached = io::read_text(&path).ok().and_then(|text| text.trim().parse::<f64>().ok());
    if let Some(factor) = cached.filter(|factor| factor.is_finite() && *factor >= 1.0) {
        return Ok(Some(factor));
    }

    let factor = stiffness_factor(body)?;
    if let Some(factor) = factor
        && let Err(error) = io::files::write_with_folder(&path, format!("{factor}\n").as_bytes())
    {
        log::debug!("the stiffness of {} is not cached: {error}", body.name);
    }
    Ok(factor)
}

/// For a body of this `method`.
pub(super) fn warning(factor: f64, method: &str) -> Option<String> {
    let methods = quadratic_names();
    let condition =
        if methods.contains(&method) { String::new() } else { format!(", which {} take", methods.join(", ")) };
    (factor > TOLERATED).then(|| {
        format!(
            "its linear cells are about {factor:.1} times too stiff, so it bends too little and swings too fast; set \
             `order = 2` for quadratic cells{condition}"
        )
    })
}
