//! Meshes that are generated rather than read.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, dvec3};
use serde::Deserialize;

use super::meshing::tetrahedralize_shape;
use super::meshing::{check_cells, orient_cells};
use super::{Mesh, contour, robots};
use crate::{Error, Result};

/// A generated body, centred on the origin. Lengths are in metres, and `cells` is met roughly.
///
/// In a scene: `mesh = { shape = "box", size = [1, 0.2, 0.2], cells = 3000 }`, where `cells` defaults to 2000.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(tag = "shape", rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Shape {
    /// A box with exactly flat faces.
    Box {
        /// Its sides. Two numbers give a 2D rectangle.
        size: Vec<f64>,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A box that tapers toward both ends of `x`.
    Spindle {
        /// Its length, and its sides in the middle. Two numbers give a 2D shape.
        size: Vec<f64>,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A 2D rectangle with slits that alternate in direction. It widens when it is stretched along `x`.
    Auxetic {
        /// Its sides.
        size: [f64; 2],
        /// The distance between the centres of neighbouring slits.
        pitch: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A stem along `y` with a bar across its top.
    Tee {
        /// Its width and height.
        size: [f64; 2],
        /// Of the stem and of the bar.
        thickness: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A solid sphere.
    Ball {
        /// Half its width.
        radius: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A 2D disc.
    Disc {
        /// Half its width.
        radius: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A cylinder along `y` with round ends.
    Capsule {
        /// Half its width.
        radius: f64,
        /// The distance between the centres of its ends.
        length: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A ring around the `y` axis.
    Torus {
        /// From the axis to the middle of the tube.
        radius: f64,
        /// The diameter of the tube.
        thickness: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A chubby toy with head, arms and legs, standing along `y` and facing `+z`.
    Figure {
        /// From its feet to its ears.
        height: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A hand with its digits toward `+y`. Its bones are the regions `palm`, and `thumb`, `index`, `middle` and `ring`
    /// with a ` 1` or ` 2` after them.
    Hand {
        /// From its wrist to its fingertips.
        length: f64,
        /// About how many cells it has. The bones need 10,000.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A hollow sphere.
    Shell {
        /// Half its width.
        radius: f64,
        /// That of its cavity.
        inner_radius: f64,
        /// About how many cells it has.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A pneumatic finger along `x`. Its chambers are one closed cavity, and it curls toward `−y`.
    Bellows {
        /// Its length, height and width.
        size: [f64; 3],
        /// From 1 to 100.
        chambers: usize,
        /// About how many cells it has; at least 760 for each chamber.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// Two fingers that hang along `−y` from the ends of a palm. Each is a seventh of its width thick.
    Gripper {
        /// Its width, height and depth.
        size: [f64; 3],
        /// About how many cells it has; at least 1680.
        #[serde(default = "default_cells")]
        cells: usize,
    },
    /// A tree that stands on the origin, where it has the vertex set `base`. Each branch is a region of 72 cells.
    Tree {
        /// Roughly.
        height: f64,
        /// How often it branches in four, up to 5.
        levels: usize,
    },
}

fn default_cells() -> usize {
    2000
}

impl Shape {
    /// Generates the mesh, the same one every time.
    pub fn mesh(&self) -> Result<Mesh> {
        match *self {
            Self::Box { ref size, cells } => {
                if !matches!(size.len(), 2 | 3) {
                    return Err(Error::input(format!("a box's size needs 2 or 3 numbers, not {}", size.len())));
                }
                size.iter().try_for_each(|&side| check_lengths(&[("size", side)]))?;
                Ok(grid(size, check_cells(cells)?))
            }
            Self::Spindle { ref size, cells } => {
                let mut mesh = Self::Box { size: size.clone(), cells }.mesh()?;
                let width = |x: f64| (1.0 - 0.94 * (2.0 * x / size[0]).powi(6)).sqrt();
                mesh.vertices.iter_mut().for_each(|p| *p *= dvec3(1.0, width(p.x), width(p.x)));
                Ok(mesh)
            }
            Self::Auxetic { size, pitch, cells } => {
                check_lengths(&[("size", size[0]), ("size", size[1]), ("pitch", pitch)])?;
                auxetic(size, pitch, check_cells(cells)?)
            }
            Self::Hand { length, cells } => {
                check_lengths(&[("length", length)]).and_then(|()| super::hand::hand(length, cells))
            }
            Self::Shell { radius, inner_radius, cells } => {
                check_lengths(&[("radius", radius), ("inner_radius", inner_radius)])?;
                if inner_radius >= radius {
                    return Err(Error::input("a shell's `inner_radius` must be less than its `radius`"));
                }
                Ok(robots::shell(radius, inner_radius, check_cells(cells)?))
            }
            Self::Bellows { chambers: 0 | 101.., .. } => Err(Error::input("bellows have 1 to 100 `chambers`")),
            Self::Bellows { size, chambers, cells } => {
                check_lengths(&size.map(|side| ("size", side)))?;
                Ok(robots::bellows(size.into(), chambers, check_cells(cells)?))
            }
            Self::Gripper { size, cells } => {
                check_lengths(&size.map(|side| ("size", side)))?;
                Ok(robots::gripper(size.into(), check_cells(cells)?))
            }
            Self::Tree { levels: 6.., .. } => Err(Error::input("a tree has up to 5 `levels`")),
            Self::Tree { height, levels } => {
                check_lengths(&[("height", height)]).map(|()| super::branches::tree(height, levels))
            }
            Self::Tee { size, thickness, cells } => {
                check_lengths(&[("size", size[0]), ("size", size[1]), ("thickness", thickness)])?;
                let share = (thickness * (size[0] + size[1] - thickness) / (size[0] * size[1])).clamp(0.05, 1.0);
                let whole = grid(&[size[0], size[1], thickness], (check_cells(cells)? as f64 / share) as usize);
                let kept =
                    carve(whole, |centre| centre.x.abs() < 0.5 * thickness || centre.y > 0.5 * size[1] - thickness);
                if kept.cells.is_empty() { Err(Error::input("a tee this thin needs more `cells`")) } else { Ok(kept) }
            }
            Self::Disc { radius, cells } => {
                check_lengths(&[("radius", radius)])?;
                Ok(disc(radius, check_cells(cells)?))
            }
            Self::Ball { radius, cells } => {
                check_lengths(&[("radius", radius)])?;
                tetrahedralize_shape(&capsule(radius, 0.0), cells)
            }
            Self::Capsule { radius, length, cells } => {
                check_lengths(&[("radius", radius), ("length", length)])?;
                tetrahedralize_shape(&capsule(radius, length), cells)
            }
            Self::Torus { radius, thickness, cells } => {
                check_lengths(&[("radius", radius), ("thickness", thickness)])?;
                if thickness >= 2.0 * radius {
                    return Err(Error::input("a torus has no hole unless its thickness is less than twice its radius"));
                }
                let around =
                    |k: u32| DVec2::X * radius + DVec2::from_angle(TAU * f64::from(k) / 48.0) * thickness / 2.0;
                tetrahedralize_shape(&revolve(&(0..=48).map(around).collect::<Vec<_>>()), cells)
            }
            Self::Figure { height, cells } => {
                check_lengths(&[("height", height)])?;
                let mut surface = contour(figure, dvec3(-0.5, -0.55, -0.25), dvec3(0.5, 0.55, 0.25), 64);
                surface.vertices.iter_mut().for_each(|p| *p *= height);
                tetrahedralize_shape(&surface, cells)
            }
        }
    }
}

fn check_lengths(lengths: &[(&str, f64)]) -> Result<()> {
    match lengths.iter().find(|(_, length)| !(1e-12..=1e12).contains(length)) {
        Some((name, length)) => Err(Error::input(format!("{name} must be a length from 1e-12 to 1e12, not {length}"))),
        None => Ok(()),
    }
}

/// The cells of a square or of a cube. Its corners are numbered by their bits, x lowest.
fn block_pattern(dimension: usize) -> &'static [usize] {
    if dimension == 2 { &[0, 1, 3, 0, 3, 2] } else { &[0, 3, 5, 6, 1, 0, 3, 5, 2, 0, 3, 6, 4, 0, 5, 6, 7, 3, 5, 6] }
}

/// A [`grid_of`] about so many `cells`.
fn grid(size: &[f64], cells: usize) -> Mesh {
    let dimension = size.len();
    let pattern = block_pattern(dimension);

    // Short sides are rounded first, and the longer ones make up for it.
    let mut axes: Vec<usize> = (0..dimension).collect();
    axes.sort_by(|&a, &b| size[a].total_cmp(&size[b]));
    let (mut counts, mut blocks) = ([1; 3], (cells * (dimension + 1)) as f64 / pattern.len() as f64);
    for (done, &axis) in axes.iter().enumerate() {
        let extent: f64 = axes[done..].iter().map(|&axis| size[axis]).product();
        let step = (extent / blocks).powf(1.0 / (dimension - done) as f64);
        counts[axis] = ((size[axis] / step).round() as usize).max(1);
        blocks /= counts[axis] as f64;
    }
    grid_of(size, counts)
}

/// Squares of two triangles or cubes of five tetrahedra, mirrored like a chequerboard so that no diagonal is favoured.
fn grid_of(size: &[f64], counts: [usize; 3]) -> Mesh {
    let dimension = size.len();
    let pattern = block_pattern(dimension);
    let points = [0, 1, 2].map(|axis| if axis < dimension { counts[axis] + 1 } else { 1 });
    let each = |[nx, ny, nz]: [usize; 3]| (0..nx * ny * nz).map(move |i| [i % nx, i / nx % ny, i / (nx * ny)]);
    let coordinate = |axis: usize, i: usize| size.get(axis).map_or(0.0, |s| s * (i as f64 / counts[axis] as f64 - 0.5));
    let vertices = each(points).map(|at| DVec3::from([0, 1, 2].map(|axis| coordinate(axis, at[axis])))).collect();
    let corner = |block: [usize; 3], bits: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| block[axis] + (((bits >> axis) ^ block[axis]) & 1));
        (x + points[0] * (y + points[1] * z)) as u32
    };
    let cells = each(counts).flat_map(|block| pattern.iter().map(move |&bits| corner(block, bits))).collect();
    orient_cells(dimension, vertices, cells)
}

/// Squares that turn on the hinges between the slits. The last column of squares at either end has no slit across it.
fn auxetic(size: [f64; 2], pitch: f64, cells: usize) -> Result<Mesh> {
    let squares = size.map(|side| (side / pitch).round().max(1.0));
    // Whole grid cells along a square's side, so that all slits are alike: two wide, with hinges of two.
    let across = (cells as f64 / (1.55 * squares[0] * squares[1])).sqrt().round();
    if across < 8.0 {
        return Err(Error::input("the slits need at least 100 `cells` for each square of `pitch`"));
    }
    let whole = grid(&squares.map(|count| count * across), (2.0 * squares[0] * squares[1] * across * across) as usize);
    let in_slit = |centre: DVec3| {
        let at = centre.truncate() + 0.5 * across * DVec2::from(squares);
        [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().any(|step| {
            let node = (at / across).floor() + step;
            let away = (at - node * across).abs();
            let (along, aside) = if (node.x + node.y) % 2.0 == 0.0 { (away.x, away.y) } else { (away.y, away.x) };
            node.x > 0.0 && node.x < squares[0] && aside < 1.0 && along < across - 3.0
        })
    };
    let mut mesh = carve(whole, |centre| !in_slit(centre));
    let scale = (DVec2::from(size) / DVec2::from(squares) / across).extend(0.0);
    mesh.vertices.iter_mut().for_each(|p| *p *= scale);
    Ok(mesh)
}

/// The cells of a [`grid`] whose blocks have their centres where `is_kept`, in 2D the cells' own, with their vertices.
fn carve(whole: Mesh, is_kept: impl Fn(DVec3) -> bool) -> Mesh {
    let centre = |cell: &[u32]| {
        let corners = cell.iter().map(|&v| whole.vertices[v as usize]);
        let bounds = corners.clone().fold([DVec3::MAX, DVec3::MIN], |[low, high], p| [low.min(p), high.max(p)]);
        if whole.dimension == 2 { corners.sum::<DVec3>() / 3.0 } else { bounds[0].midpoint(bounds[1]) }
    };
    let mut kept: Vec<u32> = whole.cells().filter(|cell| is_kept(centre(cell))).flatten().copied().collect();
    let mut used = kept.clone();
    used.sort_unstable();
    used.dedup();
    kept.iter_mut().for_each(|v| *v = used.partition_point(|own| own < v) as u32);
    orient_cells(whole.dimension, used.iter().map(|&v| whole.vertices[v as usize]).collect(), kept)
}

impl Mesh {
    /// The blocks of a box of this `size` and about so many `cells`, whose centres lie where `is_kept`.
    pub(crate) fn carved(size: DVec3, cells: usize, is_kept: impl Fn(DVec3) -> bool) -> Self {
        carve(grid(&size.to_array(), cells), is_kept)
    }

    /// The same with so many blocks along each axis.
    pub(super) fn of_grid(size: DVec3, counts: [usize; 3], is_kept: impl Fn(DVec3) -> bool) -> Self {
        carve(grid_of(&size.to_array(), counts), is_kept)
    }
}

/// Rings of 6, 12, 18… vertices: a hexagon of equilateral triangles, made round.
fn disc(radius: f64, cells: usize) -> Mesh {
    let rings = ((cells as f64 / 6.0).sqrt().round() as u32).max(1);
    let index = |ring: u32, k: u32| if ring == 0 { 0 } else { 1 + 3 * ring * (ring - 1) + k % (6 * ring) };
    let (mut vertices, mut cells) = (vec![DVec3::ZERO], Vec::new());
    for ring in 1..=rings {
        for k in 0..6 * ring {
            let direction = DVec2::from_angle(TAU * f64::from(k) / f64::from(6 * ring));
            vertices.push((direction * radius * f64::from(ring) / f64::from(rings)).extend(0.0));
            let inner = k - k / ring;
            cells.extend([index(ring, k), index(ring, k + 1), index(ring - 1, inner)]);
            if k % ring + 1 < ring {
                cells.extend([index(ring - 1, inner), index(ring, k + 1), index(ring - 1, inner + 1)]);
            }
        }
    }
    orient_cells(2, vertices, cells)
}

fn capsule(radius: f64, length: f64) -> super::Surface {
    let arc = |k: u32, y: f64| DVec2::from_angle(TAU * (f64::from(k) / 64.0 - 0.25)) * radius + DVec2::Y * y;
    let profile = (0..=16).map(|k| arc(k, -length / 2.0)).chain((16..=32).map(|k| arc(k, length / 2.0)));
    revolve(&profile.collect::<Vec<_>>())
}

/// The surface that a curve of (radius, height) sweeps around the `y` axis.
fn revolve(profile: &[DVec2]) -> super::Surface {
    const SIDES: u32 = 64;
    let mut surface = super::Surface::default();
    for (point, row) in profile.iter().zip(0..) {
        for side in 0..SIDES {
            let direction = DVec2::from_angle(TAU * f64::from(side) / f64::from(SIDES));
            surface.vertices.push(dvec3(point.x * direction.x, point.y, point.x * direction.y));
            let [a, b] = [side, (side + 1) % SIDES].map(|side| row * SIDES + side);
            if row > 0 {
                surface.triangles.extend([[a - SIDES, a, b], [a - SIDES, b, b - SIDES]]);
            }
        }
    }
    surface
}

/// The distance to a figure of height 1, blended from capsules.
fn figure(p: DVec3) -> f64 {
    const PARTS: [(DVec3, DVec3, f64); 6] = [
        (dvec3(0.0, -0.13, 0.0), dvec3(0.0, -0.02, 0.0), 0.185),  // trunk
        (dvec3(0.0, 0.28, 0.01), dvec3(0.02, 0.28, 0.01), 0.16),  // head
        (dvec3(0.12, 0.41, 0.0), dvec3(0.14, 0.435, 0.0), 0.065), // ear
        (dvec3(0.16, 0.06, 0.0), dvec3(0.36, -0.03, 0.03), 0.075), // arm
        (dvec3(0.11, -0.24, 0.0), dvec3(0.16, -0.41, 0.02), 0.09), // leg
        (dvec3(0.0, 0.25, 0.12), dvec3(0.0, 0.25, 0.14), 0.06),   // snout
    ];
    const BLEND: f64 = 0.04;
    let p = p.with_x(p.x.abs());
    let distances = PARTS.iter().map(|&(from, to, radius)| {
        let along = ((p - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0);
        p.distance(from.lerp(to, along)) - radius
    });
    distances.fold(f64::INFINITY, |a, b| a.min(b) - (BLEND - (a - b).abs()).max(0.0).powi(2) / (4.0 * BLEND))
}
