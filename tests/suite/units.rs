//! Meshes and materials in other units than SI.

use supple::{Backend, Simulation};

use crate::common::*;

/// A body of one tetrahedron with this `side`, whose file gives its modulus and its density.
fn corner([side, young, density]: [f64; 3], keys: &str) -> Simulation {
    let folder = tempfile::tempdir().unwrap();
    let deck = format!(
        "*NODE\n1, 0, 0, 0\n2, {side}, 0, 0\n3, 0, {side}, 0\n4, 0, 0, {side}\n*ELEMENT, TYPE=C3D4, ELSET=ALL\n1, 1, 2, 3, 4
*SOLID SECTION, ELSET=ALL, MATERIAL=RUBBER\n*MATERIAL, NAME=RUBBER\n*ELASTIC\n{young}, 0.3\n*DENSITY\n{density:e}\n"
    );
    std::fs::write(folder.path().join("corner.inp"), deck).unwrap();
    let mut scene = scene(&format!(
        "integrator = 'static'\n[[body]]\nmesh = 'corner.inp'\npin = [{{ vertices = [0, 1, 3] }}]\n{keys}"
    ));
    scene.path = Some(folder.path().join("scene.toml"));
    start(&scene, &Backend::Cpu)
}

const IN_METRES: [f64; 3] = [0.254, 5e6, 1100.0];
const IN_MILLIMETRES: [f64; 3] = [254.0, 5.0, 1.1e-9];

#[test]
fn units_convert_lengths_and_the_material_of_the_file() {
    let truth = frames(corner(IN_METRES, ""), 1);
    let systems = [
        ("mm", IN_MILLIMETRES),
        ("cm", [25.4, 5e7, 1.1]),
        ("um", [254e3, 5.0, 1.1e-15]),
        ("in", [10.0, 725.1887, 1.029_298e-4]),
        ("ft", [10.0 / 12.0, 104_427.17, 2.134_352]),
    ];
    for (units, numbers) in systems {
        let mut simulation = corner(numbers, &format!("units = '{units}'"));
        assert_near(simulation.info()[0].mass, 1100.0 * 0.254_f64.powi(3) / 6.0, 1e-5);
        assert_eq!(simulation.statistics().unwrap().warnings, [""; 0]);
        assert!(error(&frames(simulation, 1), &truth) < 1e-5, "{units}");
    }
}

#[test]
fn what_no_real_body_has_gets_a_warning_that_names_the_likely_units() {
    let cases = [
        (IN_MILLIMETRES, "scale = 0.001", "t/mm³, which makes it 1100 kg/m³, set `units = \"mm\"`"),
        (
            [254.0, 210.0, 7.85e-6],
            "units = 'mm'",
            "kg/mm³, which makes it 7850 kg/m³, set `units = \"mm\"` and a `material`",
        ),
        ([25.4, 5e7, 1.1], "", "set `units = \"cm\"`"),
        (IN_METRES, "units = 'mm'", "set `units = \"m\"`"),
        ([254.0, 5e6, 1100.0], "", "m across; if the mesh is in millimetres"),
        (IN_METRES, "material.density = 1.1", "if it is in g/cm³, write 1100"),
        (IN_MILLIMETRES, "units = 'mm'\nmaterial.young = 5", "if it is in MPa, write 5e6"),
    ];
    for (numbers, keys, advice) in cases {
        let warnings = corner(numbers, keys).statistics().unwrap().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(advice), "{keys}: {warnings:?}");
    }

    // A size that is meant, and a file's material that the scene replaces.
    let replaced = "scale = 0.001\nmaterial = { young = 5e6, density = 1100 }";
    for (numbers, keys) in [([254.0, 5e9, 1100.0], "units = 'm'"), (IN_MILLIMETRES, replaced)] {
        assert_eq!(corner(numbers, keys).statistics().unwrap().warnings, [""; 0]);
    }
}
