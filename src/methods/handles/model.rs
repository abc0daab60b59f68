//! The arrays of a model on handles.

use super::placement::Handles;
use super::rig::Rig;
use crate::Result;
use crate::io::{Archive, damaged};
use crate::reduce::{load_cubature, store_cubature};
use crate::solver::Nodes;
use crate::world::Solid;

/// With no corrections, and no cubature yet.
pub(crate) fn bare(handles: &Handles) -> Rig {
    Rig {
        skeleton: handles.skeleton.clone(),
        weights: handles.weights.clone(),
        corrections: Vec::new(),
        partners: Vec::new(),
        fade: 0.0,
        probes: Vec::new(),
        cubature: Default::default(),
        node_masses: Vec::new(),
    }
}

pub(crate) fn store(handles: &Handles, rig: &Rig, archive: &mut Archive) {
    handles.store(archive);
    store_cubature(archive, &rig.cubature);
    let masses: Vec<f32> = rig.node_masses.iter().map(|&mass| mass as f32).collect();
    archive.insert("node_masses", &[masses.len()], &masses);
}

pub(crate) fn load(body: &Solid, archive: &Archive) -> Result<Rig> {
    let cubature = load_cubature(body, archive)?;
    let node_masses: Vec<f64> = archive.rows::<f32>("node_masses", &[])?.into_iter().map(f64::from).collect();
    if node_masses.is_empty() || node_masses.len() != Nodes::new(body, cubature.weighted_cells(body)).vertices.len() {
        return Err(damaged("its masses do not fit its cubature"));
    }
    Ok(Rig { cubature, node_masses, ..bare(&Handles::load(body, archive)?) })
}
