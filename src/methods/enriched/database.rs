//! The dent of an enriched body: the sum of each loaded pad's own field.

use std::sync::Arc;

use glam::DVec3;

use crate::Result;
use crate::basis::dent::{DentShape, Denting, Load, PackedFields, Pads, Workshop};
use crate::gpu::Kernel;
use crate::io::{Archive, damaged};
use crate::world::Solid;

/// For each pad, the exact linear dent of a unit of force on it, less what the global modes have of that.
#[derive(Debug)]
pub(super) struct Database(pub(super) PackedFields);

impl DentShape for Database {
    fn dents(&self, body: &Solid, _: &Pads, loads: &[Load]) -> Vec<DVec3> {
        self.0.sum(body, loads.iter().map(|load| (load.pad, load.pressure)))
    }

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        Ok(vec![shop.sum_fields(&self.0, "methods/enriched/terms")?])
    }
}

pub(super) fn load(body: &Solid, archive: &Archive) -> Result<Denting> {
    let fields = PackedFields::load(body, archive)?;
    let pads = Pads::load(body, archive)?.filter(|pads| pads.len() == fields.len());
    let pads = pads.ok_or_else(|| damaged("its database does not fit its pads"))?;
    Ok(Denting { pads: Arc::new(pads), shape: Arc::new(Database(fields)) })
}
