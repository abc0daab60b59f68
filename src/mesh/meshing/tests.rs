//! Generated surfaces of the kinds that make meshers fail.

use glam::{DQuat, dvec3};

use super::*;
use crate::mesh::creases::corners;
use crate::mesh::partition::Partition;
use crate::mesh::{Embedding, Shape};

fn block(centre: DVec3, size: DVec3) -> Surface {
    let cube = Shape::Box { size: vec![1.0; 3], cells: 5 }.mesh().unwrap();
    let vertices = cube.vertices.iter().map(|p| centre + p * size).collect();
    Surface { vertices, triangles: cube.surface_triangles(), ..Surface::default() }
}

fn cube() -> Surface {
    block(DVec3::ZERO, DVec3::ONE)
}

fn merged(parts: impl IntoIterator<Item = Surface>) -> Surface {
    let mut all = Surface::default();
    for part in parts {
        all.triangles.extend(part.triangles.iter().map(|t| t.map(|v| v + all.vertices.len() as u32)));
        all.vertices.extend(part.vertices);
    }
    all
}

fn flipped(mut surface: Surface, which: impl Fn(usize) -> bool) -> Surface {
    surface.triangles.iter_mut().enumerate().filter(|(t, _)| which(*t)).for_each(|(_, triangle)| triangle.swap(0, 1));
    surface
}

fn mapped(surface: Surface, map: impl Fn(DVec3) -> DVec3) -> Surface {
    Surface { vertices: surface.vertices.iter().map(|&p| map(p)).collect(), ..surface }
}

/// Out of line with the lattice.
fn tilted(surface: Surface) -> Surface {
    mapped(surface, |p| DQuat::from_scaled_axis(dvec3(0.3, 0.5, 0.7)) * p)
}

/// Checks what holds for any surface, and that the cells form `pieces` groups joined by whole faces.
#[track_caller]
fn sound_mesh(surface: &Surface, cells: usize, pieces: usize) -> Mesh {
    let mesh = tetrahedralize(surface, cells).unwrap();
    assert!((mesh.cells().len() as f64 / cells as f64 - 1.0).abs() < 0.25, "{} cells", mesh.cells().len());
    assert_sound(surface, &mesh, pieces);
    mesh
}

#[track_caller]
fn assert_sound(surface: &Surface, mesh: &Mesh, pieces: usize) {
    let tetrahedra = mesh.cells.as_chunks::<4>().0;
    let worst = tetrahedra.iter().map(|&cell| quality(corners(&mesh.vertices, cell))).fold(1.0, f64::min);
    let reach = Embedding::new(surface, mesh).weights.as_flattened().iter().copied().fold(0.0, f64::min);
    assert!(worst > 0.25, "worst quality {worst}");
    assert!(reach > -2.0, "a vertex of the surface is left {reach} cells outside");

    let mut faces = Vec::new();
    for (index, mut cell) in tetrahedra.iter().copied().enumerate() {
        cell.sort_unstable();
        faces.extend([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]].map(|face| (face.map(|k| cell[k]), index)));
    }
    faces.sort_unstable();
    assert!(faces.windows(3).all(|three| three[0].0 != three[2].0), "three cells share a face");
    let mut groups = Partition::new(tetrahedra.len());
    let joins = faces.windows(2).filter(|two| two[0].0 == two[1].0 && groups.join(two[0].1, two[1].1)).count();
    assert_eq!(tetrahedra.len() - joins, pieces);
}

#[track_caller]
fn assert_volume(mesh: &Mesh, volume: f64, tolerance: f64) {
    assert!((mesh.volume() / volume - 1.0).abs() < tolerance, "volume {} for {volume}", mesh.volume());
}

#[test]
fn a_cube_keeps_its_volume_and_has_no_inner_boundary() {
    for surface in [cube(), tilted(cube())] {
        let mesh = sound_mesh(&surface, 2000, 1);
        assert_volume(&mesh, 1.0, 0.01);
        assert_eq!(mesh.warnings, [""; 0]);
        // Euler's formula for one closed surface without handles.
        assert_eq!(mesh.surface_triangles().len() + 4, 2 * mesh.boundary_vertices().len());
    }
}

#[test]
fn orientation_and_doubled_triangles_do_not_matter() {
    let doubled = merged([cube(), flipped(cube(), |_| true)]);
    for surface in [flipped(cube(), |_| true), flipped(cube(), |t| t % 2 == 0), doubled] {
        assert_volume(&sound_mesh(&tilted(surface), 1000, 1), 1.0, 0.01);
    }
}

#[test]
fn loose_triangles_with_gaps_and_any_orientation_enclose_a_solid() {
    let cube = cube();
    let loose = cube.triangles.iter().map(|&triangle| {
        let corners = corners(&cube.vertices, triangle);
        let vertices = corners.map(|p| p.lerp(solid::centroid(corners), 0.02)).to_vec();
        Surface { vertices, triangles: vec![[0, 1, 2]], ..Surface::default() }
    });
    assert_volume(&sound_mesh(&flipped(merged(loose), |t| t % 3 == 0), 2000, 1), 1.0, 0.05);
}

#[test]
fn a_hole_is_closed() {
    let mut open = cube();
    open.triangles.retain(|&t| corners(&open.vertices, t).iter().any(|p| p.y < 0.0));
    let mesh = sound_mesh(&tilted(open), 2000, 1);
    assert_volume(&mesh, 1.0, 0.05);
    assert!(mesh.warnings[0].contains("holes were closed"));
}

#[test]
fn parts_that_overlap_or_touch_unite_and_others_stay_apart() {
    let overlapping = merged([cube(), flipped(block(DVec3::splat(0.5), DVec3::ONE), |_| true)]);
    assert_volume(&sound_mesh(&overlapping, 2000, 1), 1.875, 0.02);
    assert_volume(&sound_mesh(&merged([cube(), block(DVec3::X, DVec3::ONE)]), 2000, 1), 2.0, 0.02);
    assert_volume(&sound_mesh(&merged([cube(), block(DVec3::X * 1.5, DVec3::ONE)]), 2000, 2), 2.0, 0.02);
    assert_volume(&sound_mesh(&merged([cube(), block(DVec3::splat(300.0), DVec3::ONE)]), 2000, 2), 2.0, 0.02);
}

#[test]
fn a_cavity_stays_empty_even_if_the_file_is_inside_out() {
    let hollow = merged([cube(), flipped(block(DVec3::ZERO, DVec3::splat(0.6)), |_| true)]);
    for surface in [flipped(hollow.clone(), |_| true), hollow] {
        assert_volume(&sound_mesh(&surface, 3000, 1), 1.0 - 0.216, 0.02);
    }
}

#[test]
fn thin_parts_stay_attached() {
    let rod = block(DVec3::X, dvec3(1.2, 0.01, 0.01));
    let antenna = block(DVec3::Y, dvec3(0.004, 1.2, 0.004));
    let fin = block(dvec3(2.0, 0.8, 0.0), dvec3(0.8, 0.8, 0.005));
    let surface = merged([cube(), rod, block(DVec3::X * 2.0, DVec3::ONE), antenna, fin]);
    for surface in [tilted(surface.clone()), surface] {
        assert_volume(&sound_mesh(&surface, DEFAULT_CELLS, 1), 2.003, 0.05);
    }
}

#[test]
fn plates_and_rods_keep_their_volume() {
    for size in [dvec3(1.0, 0.04, 1.0), dvec3(1.0, 0.01, 0.01)] {
        for surface in [block(DVec3::ZERO, size), tilted(block(DVec3::ZERO, size))] {
            assert_volume(&sound_mesh(&surface, DEFAULT_CELLS, 1), size.element_product(), 0.05);
        }
    }
}

#[test]
fn the_default_size_grows_for_thin_walls_only() {
    let mesh = tetrahedralize(&tilted(block(DVec3::ZERO, dvec3(1.0, 0.015, 1.0))), None).unwrap();
    assert_volume(&mesh, 0.015, 0.05);
    assert!(mesh.cells().len() > 2 * DEFAULT_CELLS);
    assert_eq!(tetrahedralize(&cube(), None).unwrap(), tetrahedralize(&cube(), DEFAULT_CELLS).unwrap());
}

#[test]
fn a_sheet_is_thickened_with_a_warning() {
    let lone = Surface { triangles: cube().triangles[..1].to_vec(), ..cube() };
    assert!(sound_mesh(&tilted(lone), 2000, 1).warnings[0].contains("thickened"));
    let foil = block(DVec3::ZERO, dvec3(1.0, 1e-4, 1.0));
    assert!(sound_mesh(&tilted(foil), 2000, 1).warnings[0].contains("volume is off"));
}

/// A bar of 3 × 1 × 1 along x, with slots of this width at x = 1 and x = 2 that leave a spine below y = 0.3.
fn slotted_bar(width: f64) -> Surface {
    let between = |low: DVec3, high: DVec3| block(low.midpoint(high), high - low);
    let ends = [[0.0, 1.0 - width / 2.0], [1.0 + width / 2.0, 2.0 - width / 2.0], [2.0 + width / 2.0, 3.0]];
    let teeth = ends.map(|[start, end]| between(dvec3(start, 0.3, 0.0), dvec3(end, 1.0, 1.0)));
    merged(teeth.into_iter().chain([between(DVec3::ZERO, dvec3(3.0, 0.3, 1.0))]))
}

/// The mesh of default size, which must be sound and bring no warning.
#[track_caller]
fn flawless_mesh(surface: &Surface, pieces: usize) -> Mesh {
    let mesh = tetrahedralize(surface, None).unwrap();
    assert_eq!(mesh.warnings, [""; 0]);
    assert_sound(surface, &mesh, pieces);
    mesh
}

fn boundary_solid(mesh: &Mesh) -> solid::Solid {
    solid::Solid::new(mesh.surface_triangles().into_iter().map(|face| corners(&mesh.vertices, face)).collect())
}

#[test]
fn slots_stay_open_down_to_the_spine_at_any_angle() {
    for (width, turn) in [(0.1, DQuat::IDENTITY), (0.01, DQuat::from_scaled_axis(dvec3(0.3, 0.5, 0.7)))] {
        let mut mesh = flawless_mesh(&mapped(slotted_bar(width), |p| turn * p), 1);
        mesh.vertices.iter_mut().for_each(|p| *p = turn.inverse() * *p);
        assert_volume(&mesh, 3.0 - 1.4 * width, 0.02);

        // Above the spine no cell reaches from tooth to tooth.
        let teeth = mesh.cells().filter(|cell| mesh.centre_of(cell).y > 0.5);
        let mut groups = Partition::new(mesh.vertices.len());
        let mut vertices: Vec<_> =
            teeth.flat_map(|cell| cell.iter().map(|&v| (v as usize, cell[0] as usize))).collect();
        let joins = vertices.iter().filter(|&&(v, first)| groups.join(v, first)).count();
        vertices.sort_unstable();
        vertices.dedup_by_key(|(v, _)| *v);
        assert_eq!(vertices.len() - joins, 3);

        // The nearest surface above the middle of the spine is the end of the slot.
        let meshed = boundary_solid(&mesh);
        let top = |k: u32| meshed.nearest(dvec3(1.0, 0.2, 0.3 + 0.05 * f64::from(k)), 1.0, |_| true).unwrap().0.y;
        let thickness = (0..9).map(top).sum::<f64>() / 9.0;
        assert!((thickness / 0.3 - 1.0).abs() < 0.1, "the spine is {thickness} thick");
    }
}

#[test]
fn a_cavity_smaller_than_a_cell_stays_empty() {
    let surface = tilted(merged([cube(), flipped(block(DVec3::ZERO, DVec3::splat(0.05)), |_| true)]));
    assert!(!boundary_solid(&flawless_mesh(&surface, 1)).contains(DVec3::ZERO));
}

#[test]
fn parts_that_nearly_touch_stay_apart_and_so_do_their_drawn_surfaces() {
    let ball = Shape::Ball { radius: 0.5, cells: 2000 }.mesh().unwrap();
    let ball = Surface { triangles: ball.surface_triangles(), vertices: ball.vertices, ..Surface::default() };
    let ball_reach = ball.vertices.iter().map(|p| p.x).fold(0.0, f64::max);
    for (first, reach) in [(cube(), 0.5), (ball, ball_reach)] {
        let surface = tilted(merged([first, block(DVec3::X * (reach + 0.501), DVec3::ONE)]));
        let mesh = flawless_mesh(&surface, 2);
        let (pieces, _) = mesh.pieces();
        let embedding = Embedding::new(&surface, &mesh);
        let piece = |v: u32| pieces[mesh.cell(embedding.cells[v as usize] as usize)[0] as usize];
        assert!(embedding.triangles.iter().all(|&[a, b, c]| piece(a) == piece(b) && piece(b) == piece(c)));
    }
}

#[test]
fn a_thin_fin_on_a_block_keeps_its_thickness() {
    let mesh = flawless_mesh(&merged([cube(), block(DVec3::X * 0.7, dvec3(0.5, 0.03, 0.4))]), 1);
    let meshed = boundary_solid(&mesh);
    let thickness: f64 = [DVec3::Y, DVec3::NEG_Y].iter().filter_map(|&side| meshed.cast(DVec3::X * 0.75, side)).sum();
    assert!((thickness / 0.03 - 1.0).abs() < 0.05, "the fin is {thickness} thick");
}

#[test]
fn too_few_cells_bring_a_warning_with_the_place_and_a_count_that_suffices() {
    let surface = slotted_bar(0.05);
    let mesh = tetrahedralize(&surface, 1500).unwrap();
    let [warning] = &mesh.warnings[..] else { panic!("{:?}", mesh.warnings) };
    let numbers: Vec<f64> = warning.split([' ', ',', '(', ')']).filter_map(|word| word.parse().ok()).collect();
    let [x, y, _, needed] = numbers[..] else { panic!("{warning}") };
    assert!(((x - 1.5).abs() - 0.5).abs() < 0.03 && y > 0.29, "{warning}");

    let mesh = tetrahedralize(&surface, needed as usize).unwrap();
    assert_eq!(mesh.warnings, [""; 0]);
    assert!(mesh.cells().len() <= needed as usize);
}

#[test]
fn refinement_leaves_a_flawless_mesh_alone_and_can_be_turned_off() {
    let ribbed = tilted(merged([cube(), block(dvec3(0.0, 0.51, 0.0), dvec3(0.02, 0.02, 1.0))]));
    assert_eq!(tetrahedralize(&ribbed, 2000).unwrap(), tetrahedralize_uniformly(&ribbed, 2000).unwrap());
    let mesh = tetrahedralize_uniformly(&slotted_bar(0.05), None).unwrap();
    assert!(mesh.warnings[0].contains("closes a gap") && mesh.warnings[0].contains("refinement is off"));
}

#[test]
fn units_and_place_do_not_matter() {
    for (scale, shift) in [(1e-6, 0.0), (1e6, 0.0), (1.0, 1e7)] {
        let mesh = sound_mesh(&mapped(tilted(cube()), |p| p * scale + shift), 500, 1);
        assert_volume(&mesh, scale.powi(3), 0.02);
    }
}

#[test]
fn random_triangles_give_a_sound_mesh_at_any_size() {
    let mut random = fastrand::Rng::with_seed(7);
    for cells in [1, 10, 100, 300, 1000] {
        let vertices = (0..12).map(|_| DVec3::from([(); 3].map(|()| f64::from(random.u8(..4))))).collect();
        let triangles = (0..20).map(|_| [(); 3].map(|()| random.u32(..12))).collect();
        let mesh = tetrahedralize(&Surface { vertices, triangles, ..Surface::default() }, cells).unwrap();
        assert!(mesh.volume() > 0.0);
        assert!(mesh.cells.as_chunks::<4>().0.iter().all(|&cell| quality(corners(&mesh.vertices, cell)) > 0.1));
    }
}

#[test]
fn what_cannot_be_filled_is_refused() {
    let cases = [
        (Surface::default(), 100, "no triangle"),
        (mapped(cube(), |p| DVec3::X * p.x), 100, "no triangle"),
        (mapped(cube(), |_| DVec3::ONE), 100, "no triangle"),
        (mapped(cube(), |p| p / (p.x - 0.5)), 100, "not finite"),
        (cube(), 0, "cells must be"),
        (cube(), usize::MAX, "cells must be"),
    ];
    for (surface, cells, cause) in cases {
        assert!(matches!(tetrahedralize(&surface, cells), Err(Error::Input(message)) if message.contains(cause)));
    }
}
