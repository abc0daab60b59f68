//! The material of each cell: the default, then the mesh file's, then the body's, its regions' and its inserts'.

use super::space::{Space, finite, positive};
use crate::mesh::{FileMaterial, Mesh};
use crate::physics::Elastic;
use crate::scene::{self, Material, Units, unknown_name};
use crate::{Error, Result};

const YOUNG: f64 = 1e6;
const POISSON: f64 = 0.4;
const DENSITY: f64 = 1000.0;

/// The elastic constants and the density of each cell.
pub(super) fn materials(body: &scene::Body, mesh: &Mesh) -> Result<Vec<(Elastic, f64)>> {
    let mut cells = vec![Material::default(); mesh.cells().len()];
    let mut paint = |region: Option<&String>, material: &Material| {
        let cover = |cell: &mut Material| cover(cell, material);
        match region.map(|name| region_named(mesh, name).ok_or(name)) {
            None => cells.iter_mut().for_each(cover),
            Some(Ok(members)) => members.iter().for_each(|&cell| cover(&mut cells[cell as usize])),
            Some(Err(name)) => {
                let known: Vec<&str> = mesh.regions.keys().map(String::as_str).collect();
                return Err(Error::input(unknown_name("region", name, &known)));
            }
        }
        Ok(())
    };
    for file in &mesh.materials {
        paint(file.region.as_ref(), &file.in_standard_units(body.units.unwrap_or_default()))?;
    }
    resolve(&body.material).map_err(|error| error.at("material"))?;
    paint(None, &body.material)?;
    for (name, material) in &body.regions {
        resolve(material).map_err(|error| error.at(format!("regions.{name}")))?;
        paint(Some(name), material)?;
    }
    super::numbered("insert", &body.insert, |_, insert| {
        let inside = Space { dimension: mesh.dimension }.within(&insert.within, 0.0)?;
        resolve(&insert.material)?;
        let covered = cells.iter_mut().zip(mesh.cells()).filter(|(_, corners)| inside(mesh.centre_of(corners)));
        match covered.map(|(cell, _)| cover(cell, &insert.material)).count() {
            0 => Err(Error::input("its `box` holds the centre of no cell")),
            _ => Ok(()),
        }
    })?;
    cells.iter().map(resolve).collect::<Result<_>>().map_err(|error| error.at("the mesh file's material"))
}

impl FileMaterial {
    /// What it is in SI units, if the file is in `units`.
    pub(super) fn in_standard_units(&self, units: Units) -> Material {
        Material {
            law: None,
            young: Some(self.young * units.stress().size),
            poisson: Some(self.poisson),
            density: self.density.map(|density| density * units.density().size),
        }
    }
}

fn cover(cell: &mut Material, material: &Material) {
    cell.law = material.law.or(cell.law);
    cell.young = material.young.or(cell.young);
    cell.poisson = material.poisson.or(cell.poisson);
    cell.density = material.density.or(cell.density);
}

/// A scene's bare keys lose their letter case, so a name that has no exact match may match in any.
fn region_named<'a>(mesh: &'a Mesh, name: &str) -> Option<&'a Vec<u32>> {
    let mut alike = mesh.regions.iter().filter(|region| region.0.eq_ignore_ascii_case(name)).map(|region| region.1);
    mesh.regions.get(name).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

fn resolve(material: &Material) -> Result<(Elastic, f64)> {
    let young = positive("young", material.young)?.unwrap_or(YOUNG);
    let poisson = finite("poisson", material.poisson.unwrap_or(POISSON))?;
    if poisson >= 0.5 || poisson <= -1.0 {
        return Err(Error::input(format!(
            "`poisson` is {poisson}, but Poisson's ratio must lie above -1 and below 0.5, where the stiffness is \
             infinite; rubber is about 0.49"
        )));
    }
    let density = positive("density", material.density)?.unwrap_or(DENSITY);
    Ok((Elastic::new(material.law.unwrap_or_default(), young, poisson), density))
}
