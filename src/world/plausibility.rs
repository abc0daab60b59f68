//! Warns of a density, a modulus or a size that no real body has, and names the units that it is likely to be in.

use std::ops::RangeInclusive;

use crate::mesh::Mesh;
use crate::scene::{self, Material, Unit, Units};

/// From the lightest foam to osmium, in kg/m³. Steel in g/cm³ is just below.
const DENSITIES: RangeInclusive<f64> = 8.0..=25e3;
/// From the softest gel to diamond, in Pa.
const MODULI: RangeInclusive<f64> = 50.0..=1.3e12;
/// Of the diagonal, in metres.
const SIZES: RangeInclusive<f64> = 2e-4..=200.0;
/// A body above this size, in metres, is also suspect if its own weight would squeeze it by more than this share.
const LARGE: f64 = 10.0;
const COLLAPSING_STRAIN: f64 = 0.2;
const EARTH_GRAVITY: f64 = 9.81;

/// A body as a whole, in SI units.
pub(super) struct Bulk {
    pub(super) diagonal: f64,
    /// The means over its volume.
    pub(super) density: f64,
    pub(super) young: f64,
}

/// A constant of a material.
struct Quantity {
    key: &'static str,
    range: RangeInclusive<f64>,
    unit: fn(Units) -> Unit,
    /// Units that files in millimetres also use, and that no `units` converts.
    other_units: &'static [Unit],
    of: fn(&Material) -> Option<f64>,
}

/// One number does not tell its unit, so a warning names so many that would fit.
const GUESSES: usize = 2;

const QUANTITIES: [Quantity; 2] = [
    Quantity {
        key: "density",
        range: DENSITIES,
        unit: Units::density,
        other_units: &[Unit { name: "kg/mm³", size: 1e9 }, Unit { name: "g/mm³", size: 1e6 }],
        of: |material| material.density,
    },
    Quantity {
        key: "young",
        range: MODULI,
        unit: Units::stress,
        other_units: &[Unit { name: "GPa", size: 1e9 }],
        of: |material| material.young,
    },
];

/// `file_mesh` has the file's materials, in the file's units.
pub(super) fn warnings(body: &scene::Body, file_mesh: &Mesh, bulk: &Bulk) -> Vec<String> {
    let mut warnings: Vec<String> = QUANTITIES.iter().filter_map(|quantity| quantity.in_scene(body)).collect();
    let of_file = QUANTITIES.iter().find_map(|quantity| quantity.in_file(body, file_mesh));
    warnings.extend(of_file.or_else(|| of_size(bulk).filter(|_| body.units.is_none())));
    warnings
}

impl Quantity {
    /// The likeliest units in which a real material has this number, each with the `units` that it belongs to.
    fn likely_units(&self, number: f64) -> impl Iterator<Item = (Unit, Option<Units>)> {
        let mut known = Units::ALL.map(|units| ((self.unit)(units), Some(units))).to_vec();
        let after_millimetres = 1 + Units::ALL.iter().take_while(|&&units| units != Units::Millimetres).count();
        known.splice(after_millimetres..after_millimetres, self.other_units.iter().map(|&unit| (unit, None)));
        known.into_iter().filter(move |(unit, _)| self.range.contains(&(number * unit.size))).take(GUESSES)
    }

    fn in_scene(&self, body: &scene::Body) -> Option<String> {
        let inserts = body.insert.iter().map(|insert| &insert.material);
        let materials = [&body.material].into_iter().chain(body.regions.values()).chain(inserts);
        let number = materials.filter_map(self.of).find(|number| !self.range.contains(number))?;

        let guess =
            |(unit, _): (Unit, _)| format!("; if it is in {}, write {}", unit.name, rounded(number * unit.size));
        let advice: String = self.likely_units(number).map(guess).collect();
        let standard = (self.unit)(Units::Metres).name;
        Some(format!(
            "no real material has `{}` = {} {standard}; a scene gives it in {standard} whatever the `units`{advice}",
            self.key,
            rounded(number)
        ))
    }

    fn in_file(&self, body: &scene::Body, mesh: &Mesh) -> Option<String> {
        if (self.of)(&body.material).is_some() {
            return None;
        }
        let unit = (self.unit)(body.units.unwrap_or_default());
        let used = mesh.materials.iter().filter(|file| {
            let in_region = file.region.as_ref().and_then(|region| body.regions.get(region));
            in_region.and_then(self.of).is_none()
        });
        let mut numbers = used.filter_map(|file| (self.of)(&file.in_standard_units(Units::Metres)));
        let number = numbers.find(|number| !self.range.contains(&(number * unit.size)))?;

        let guess = |(unit, units): (Unit, Option<Units>)| {
            let remedy = units.map_or("`units = \"mm\"` and a `material` in SI units".into(), |units| {
                format!("`units = \"{}\"`", units.length().name)
            });
            format!("; if it is in {}, which makes it {}, set {remedy}", unit.name, self.stated(number * unit.size))
        };
        let advice: String = self.likely_units(number).map(guess).collect();
        let advice = if advice.is_empty() { "; give the body a `material` in SI units" } else { &advice };
        Some(format!(
            "no real material has the mesh file's `{}` of {} {}{advice}",
            self.key,
            rounded(number),
            unit.name
        ))
    }

    /// With its SI unit.
    fn stated(&self, number: f64) -> String {
        format!("{} {}", rounded(number), (self.unit)(Units::Metres).name)
    }
}

fn of_size(bulk: &Bulk) -> Option<String> {
    let size = bulk.diagonal;
    let strain = bulk.density * EARTH_GRAVITY * size / bulk.young;
    if SIZES.contains(&size) && (size < LARGE || strain < COLLAPSING_STRAIN) {
        return None;
    }
    let advice = if size < LARGE {
        "if the mesh is in metres, it needs no `scale`"
    } else {
        "if the mesh is in millimetres, set `units = \"mm\"`"
    };
    Some(format!("it is {} m across; {advice}, and if that size is meant, set `units = \"m\"`", rounded(size)))
}

/// To four digits, as a scene would have it.
fn rounded(number: f64) -> String {
    let short: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    if (1e-3..1e5).contains(&short) { short.to_string() } else { format!("{short:e}") }
}
