//! Meshes whose cells stand twice, lie unwelded, are tangled or overlap, in 2D and 3D and in every format.

use glam::{DQuat, DVec3};
use supple::io::Geometry;
use supple::mesh::{Mesh, Shape};

use super::samples::{Model, samples};
use super::{read, surface, volume};

/// The unit square or cube in 4 steps a side, cut into simplices around each step's diagonal.
fn grid(dimension: usize) -> Model {
    const SIDE: u32 = 5;
    let place = |vertex: u32| [1, SIDE, SIDE * SIDE].map(|stride| vertex / stride % SIDE);
    let vertices = 0..SIDE.pow(dimension as u32);
    let points = vertices.clone().map(|vertex| place(vertex).map(|step| f64::from(step) / 4.0)).collect();
    let offsets: &[&[u32]] = match dimension {
        2 => &[&[0, 1, 6], &[0, 6, 5]],
        _ => &[&[0, 1, 6, 31], &[0, 6, 5, 31], &[0, 5, 30, 31], &[0, 30, 25, 31], &[0, 25, 26, 31], &[0, 26, 1, 31]],
    };
    let firsts = vertices.filter(|&vertex| !place(vertex).contains(&(SIDE - 1)));
    let cells = firsts.flat_map(|first| offsets.iter().map(move |cell| cell.iter().map(|step| first + step).collect()));
    Model { points, cells: cells.collect(), faces: Vec::new() }
}

fn checked(model: &Model) -> Mesh {
    Mesh::new(model.cells[0].len() - 1, model.points.clone(), model.cells.concat()).unwrap()
}

/// The model with a copy that has vertices of its own, each at `moved` of its place.
fn with_copy(model: &Model, moved: impl Fn(DVec3) -> DVec3) -> Model {
    let shift = model.points.len() as u32;
    let shifted = |cell: &Vec<u32>| cell.iter().map(|vertex| vertex + shift).collect::<Vec<_>>();
    let mut both = model.clone();
    both.points.extend(model.points.iter().map(|&point| moved(point.into()).to_array()));
    both.cells.extend(model.cells.iter().map(shifted));
    both.faces.extend(model.faces.iter().map(shifted));
    both
}

/// Asserts that there is one warning for each of `parts`, which has it.
#[track_caller]
fn assert_warns(warnings: &[String], parts: &[&str]) {
    let is_match = warnings.len() == parts.len() && warnings.iter().zip(parts).all(|(text, part)| text.contains(part));
    assert!(is_match, "{parts:?}: {warnings:#?}");
}

#[track_caller]
fn assert_size(mesh: &Mesh, cells: usize, volume: f64) {
    assert_eq!(mesh.cells().len(), cells);
    assert!((mesh.volume() / volume - 1.0).abs() < 1e-6, "{}", mesh.volume());
}

#[test]
fn a_sound_mesh_has_no_warning_however_it_is_turned_scaled_and_numbered() {
    let mut random = fastrand::Rng::with_seed(3);
    let cells = 500;
    let shapes = [
        Shape::Ball { radius: 1.0, cells },
        Shape::Disc { radius: 1.0, cells },
        Shape::Auxetic { size: [2.0, 2.0], pitch: 1.0, cells },
        Shape::Box { size: vec![50.0, 1.0, 0.5], cells },
        Shape::Box { size: vec![1.0, 50.0], cells },
    ];
    for shape in shapes {
        let mesh = shape.mesh().unwrap();
        for round in 0..20 {
            let tilt = DVec3::new(random.f64(), random.f64(), 0.0) * (mesh.dimension() - 2) as f64;
            let angle = if round < 4 { f64::from(round) * 90f64.to_radians() } else { 7.0 * random.f64() };
            let turn = DQuat::from_scaled_axis(tilt * f64::from(round / 4)) * DQuat::from_rotation_z(angle);
            let scale = 10f64.powi(random.i32(-6..6));
            let points = mesh.vertices().iter().map(|&point| (turn * DVec3::from(point) * scale).to_array()).collect();
            let mut cells: Vec<_> = mesh.cells().map(Vec::from).collect();
            random.shuffle(&mut cells);
            assert_eq!(checked(&Model { points, cells, faces: Vec::new() }).warnings(), mesh.warnings(), "{shape:?}");
        }
        assert!(mesh.warnings().iter().all(|warning| warning.starts_with("slivers")), "{shape:?}");
    }
}

#[test]
fn cells_that_stand_twice_are_dropped_in_any_order_of_their_corners() {
    let mut random = fastrand::Rng::with_seed(1);
    for dimension in [2, 3] {
        let sound = grid(dimension);
        for copies in [1, 7, sound.cells.len(), 3 * sound.cells.len()] {
            let mut model = sound.clone();
            for _ in 0..copies {
                let mut cell = random.choice(&sound.cells).unwrap().clone();
                random.shuffle(&mut cell);
                model.cells.push(cell);
            }
            let mesh = checked(&model);
            assert!(mesh.cells().eq(&sound.cells));
            assert_warns(mesh.warnings(), &[&format!("stood twice (duplicates): {copies} of")]);
        }
    }
}

#[test]
fn what_stands_twice_is_dropped_in_every_format() {
    let sound = Model::random(1);
    let sound_volume = checked(&sound).volume();
    let doubled =
        Model { cells: [&sound.cells[..]; 2].concat(), faces: [&sound.faces[..]; 2].concat(), ..sound.clone() };
    for files in samples(&doubled).into_iter().chain(samples(&with_copy(&sound, |point| point))) {
        let warnings = match read(&files).unwrap() {
            Geometry::Volume(mesh) => {
                assert_size(&mesh, sound.cells.len(), sound_volume);
                mesh.warnings().to_vec()
            }
            Geometry::Surface(surface) => {
                assert_eq!(surface.triangles().len(), sound.faces.len(), "{}", files[0].0);
                assert!((surface.enclosed_volume().unwrap() / sound_volume - 1.0).abs() < 1e-6);
                surface.warnings().to_vec()
            }
        };
        assert!(warnings.iter().any(|warning| warning.contains("stood twice")), "{}", files[0].0);
    }
}

#[test]
fn a_polygon_that_stands_twice_keeps_the_groups_of_both() {
    let mesh =
        volume(read(&[("a.obj", "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\ng front\nf 1 2 3 4\ng back\nf 4 3 2 1\n")]));
    assert_size(&mesh, 2, 1.0);
    assert_eq!([mesh.cells_in("front").unwrap(), mesh.cells_in("back").unwrap()], [[0, 1]; 2]);
    assert_warns(mesh.warnings(), &["stood twice"]);
}

#[test]
fn closed_parts_that_have_a_wall_in_common_stay_closed() {
    let corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nv 0.1 0.1 2\n";
    let part = |peak: u32| format!("f 1 3 2\nf 1 2 {peak}\nf 2 3 {peak}\nf 3 1 {peak}\n");
    assert_eq!(surface(read(&[("a.obj", format!("{corners}{}{}", part(4), part(5)))])).triangles().len(), 8);
}

#[test]
fn pieces_are_welded_only_if_they_share_a_side() {
    for dimension in [2, 3] {
        let sound = grid(dimension);
        let beside = checked(&with_copy(&sound, |point| point + DVec3::X * (1.0 + 1e-7)));
        assert_size(&beside, 2 * sound.cells.len(), 2.0);
        assert_warns(beside.warnings(), &["welded", "unused"]);

        let upon = checked(&with_copy(&sound, |point| point));
        assert_size(&upon, sound.cells.len(), 1.0);
        assert_warns(upon.warnings(), &["welded", "stood twice", "unused"]);

        for shift in [DVec3::new(1.0, 1.0, 0.0), DVec3::X * 1.01] {
            assert_warns(checked(&with_copy(&sound, |point| point + shift)).warnings(), &["2 loose pieces"]);
        }
        let unmatched = checked(&with_copy(&sound, |point| point + DVec3::new(1.0, 0.1, 0.0)));
        assert_warns(unmatched.warnings(), &["not joined", "2 loose pieces"]);
    }
}

/// The grid with its middle vertex pushed past a neighbour.
fn tangled(dimension: usize) -> Model {
    let mut model = grid(dimension);
    let middle = model.points.len() / 2;
    model.points[middle][0] += 0.3125;
    model
}

#[test]
fn a_tangle_is_told_from_cells_that_are_wound_the_other_way() {
    for dimension in [2, 3] {
        let mut wound = grid(dimension);
        wound.cells.iter_mut().step_by(3).for_each(|cell| cell.swap(0, 1));
        assert_warns(checked(&wound).warnings(), &["mended flipped"]);

        let mut model = tangled(dimension);
        let mesh = checked(&model);
        assert_warns(mesh.warnings(), &["tangled"]);
        assert!(mesh.warnings()[0].contains("is at (0.6"), "{:?}", mesh.warnings());

        // The same cells are blamed if the whole file is wound the other way.
        model.cells.iter_mut().for_each(|cell| cell.swap(0, 1));
        assert_warns(checked(&model).warnings(), &[&mesh.warnings()[0], "mended flipped"]);
    }
}

#[test]
fn a_tangle_is_reported_in_every_format() {
    let mut model = tangled(3);
    model.faces = checked(&grid(3)).surface_triangles().into_iter().map(Vec::from).collect();
    for files in samples(&model) {
        if let Geometry::Volume(mesh) = read(&files).unwrap() {
            assert_warns(mesh.warnings(), &["tangled"]);
        }
    }
}

#[test]
fn overlaps_are_reported() {
    for dimension in [2, 3] {
        let sound = grid(dimension);
        let depth = (dimension - 2) as f64;
        let crossing = checked(&with_copy(&sound, |point| point + DVec3::new(0.55, 0.1, 0.2 * depth)));
        assert_warns(crossing.warnings(), &["within other cells", "2 loose pieces"]);
        let within = checked(&with_copy(&sound, |point| 0.3 * point + DVec3::new(0.1, 0.2, 0.3 * depth)));
        assert_warns(within.warnings(), &["within other cells", "2 loose pieces"]);

        // The same shape twice, with no cell in common.
        let graded = checked(&with_copy(&sound, |point| point.powf(1.3)));
        assert_warns(graded.warnings(), &["within other cells", "2 loose pieces"]);

        // A third cell on a side that two have.
        let mut crowded = sound.clone();
        let mut cell = sound.cells[0].clone();
        cell[1] = crowded.points.len() as u32;
        crowded.points.push([0.2, 0.1, 0.05 * depth]);
        crowded.cells.push(cell);
        assert_warns(checked(&crowded).warnings(), &["shared by three cells"]);
    }
}
