//! The dent of an enriched body: the sum of each loaded pad's own field.

use glam::DVec3;

use crate::Result;
use crate::basis::PackedFields;
use crate::basis::dent::{DentShape, Load, Pads, Workshop};
use crate::gpu::Kernel;
use crate::io::{Archive, damaged};
use crate::world::Solid;

/// For each pad, the exact linear dent of a unit of pressure on it, less what the global modes have of that.
#[derive(Debug)]
pub(super) struct Database(pub(super) PackedFields);

impl Database {
    pub(super) fn load(body: &Solid, pads: &Pads, archive: &Archive) -> Result<Self> {
        let fields = PackedFields::load(body, archive, "dent")?;
        if fields.len() == pads.len() { Ok(Self(fields)) } else { Err(damaged("its database does not fit its pads")) }
    }
}

impl DentShape for Database {
    fn dents(&self, body: &Solid, _: &Pads, loads: &[Load]) -> Vec<DVec3> {
        self.0.sum(body, loads.iter().map(|load| (load.pad, load.pressure)))
    }

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        Ok(vec![shop.sum_fields(&self.0, "methods/enriched/terms")?])
    }
}
