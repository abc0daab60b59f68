//! Places handles, gives them their weights, and fits their poses to a deformed body.

use faer::Mat;
use faer::linalg::solvers::Solve;
use glam::{DMat3, DQuat, DVec3, DVec4};

use super::biharmonic::{biharmonic, slopes};
use super::bones;
use super::rig::{Rig, Stance};
use super::skeleton::{MOST_COLUMNS, MOST_SLOTS, Skeleton};
use super::weights::Weights;
use crate::io::{Archive, damaged};
use crate::physics::outer;
use crate::physics::svd::nearest_rotation;
use crate::reduce::{Restraint, times_mass};
use crate::world::Solid;
use crate::{Error, Result};

/// The bones of a body whose scene names no handles, unless it has more pieces or too many pins.
const BONES: usize = 8;
/// A coarse mesh gets fewer, so that each has about this many vertices or more.
const VERTICES_PER_BONE: usize = 12;

/// A body's handles with their weights.
#[derive(Clone, Debug)]
pub(crate) struct Handles {
    /// The vertices of each frame, the pins first, and the vertex of each point.
    pub(crate) frames: Vec<Vec<u32>>,
    pub(crate) points: Vec<u32>,
    /// The vertex at the middle of each of its [`bones`](super::bones). Those are its last frames, and it has no points then.
    pub(crate) bones: Vec<u32>,
    pub(crate) skeleton: Skeleton,
    pub(crate) weights: Weights,
}

impl Handles {
    /// Those that the scene asks for.
    pub(crate) fn new(body: &Solid) -> Result<Self> {
        let (mut frames, mut points) =
            ([pins(body), body.handles.frames.clone()].concat(), body.handles.points.clone());
        if frames.is_empty() {
            let is_clear = |cell: &&[u32]| cell.iter().all(|v| !points.contains(v));
            let distance =
                |cell: &[u32]| cell.iter().map(|&v| body.rest(v as usize).distance(body.centre)).sum::<f64>();
            frames.extend(
                body.mesh
                    .cells()
                    .filter(is_clear)
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                    .map(<[u32]>::to_vec),
            );
        }
        let columns = frames.len() * (body.dimension() + 1) + points.len() + body.handles.spread;
        if frames.is_empty()
            || columns > MOST_COLUMNS
            || 2 * frames.len() + points.len() + body.handles.spread + 2 > MOST_SLOTS
        {
            return Err(Error::input(format!(
                "handles: a body has room for {} points, less {} for each frame or pin",
                MOST_SLOTS - 2,
                body.dimension() + 1
            )));
        }
        points.extend(spread(body, &[frames.concat(), points.clone()].concat(), body.handles.spread));

        let skeleton = skeleton(body, &frames, &[], &points);
        let (mut fixed, mut given) =
            (vec![false; body.masses.len()], Mat::zeros(body.masses.len(), skeleton.columns().count()));
        for (h, (slot, axis)) in skeleton.columns().enumerate() {
            let own = frames.get(slot / 2).map_or_else(|| &points[slot - 2 * frames.len()..][..1], Vec::as_slice);
            for v in own.iter().map(|&v| v as usize) {
                fixed[v] = true;
                given[(v, h)] = axis.map_or(1.0, |axis| axis.dot(body.rest(v) - body.centre - skeleton.rest(slot)));
            }
        }
        let mut weights = biharmonic(body, &fixed, &given)?.transpose().to_owned();
        if body.handles.skinning {
            // Each bone's share is that of its position, if it is positive.
            let positive = |v: usize| weights.col(v).iter().step_by(body.dimension() + 1).map(|w| w.max(0.0)).collect();
            weights = skinning_weights(body, &skeleton, positive);
        }
        let handles = Self::with_weights(body, frames, Vec::new(), points, weights);
        // A factor can succeed where it should not, and then the weights do not give back the body.
        let rest: Vec<DVec3> = skeleton.columns().map(|(slot, axis)| axis.unwrap_or(skeleton.rest(slot))).collect();
        let again = handles.weights.blend_all(&rest);
        if (0..again.len())
            .any(|v| body.masses[v] > 0.0 && again[v].distance(body.rest(v) - body.centre) > 1e-4 * body.diagonal)
        {
            return Err(Error::input(
                "the handles do not span the body: every piece needs some that are not in one line or plane",
            ));
        }
        Ok(handles)
    }

    /// Those that the scene asks for, or else bones, which need corrections to be of any use.
    pub(crate) fn for_learning(body: &Solid) -> Result<Self> {
        if body.handles.is_chosen {
            return Self::new(body);
        }
        let pins = pins(body);
        let room = (MOST_COLUMNS / (body.dimension() + 1)).saturating_sub(pins.len());
        let affordable = body.free.iter().filter(|&&is_free| is_free).count().div_ceil(VERTICES_PER_BONE);
        let mut bones = spread(body, &pins.concat(), BONES.min(room).min(affordable));

        // A piece with no pin needs a bone of its own.
        let (pieces, count) = body.mesh.pieces();
        for piece in (0..count as u32).map(Some) {
            if !pins.iter().flatten().chain(&bones).any(|&vertex| pieces[vertex as usize] == piece) {
                bones.extend(pieces.iter().position(|&other| other == piece).map(|vertex| vertex as u32));
            }
        }
        if bones.is_empty() || bones.len() > room {
            return Err(Error::input(format!(
                "handles: a body has room for {} frames, and this one needs more for its {} pins and {count} pieces, or \
                 has no free vertex",
                room + pins.len(),
                pins.len()
            )));
        }

        let shares = bones::shares(body, &pins, &bones)?;
        let skeleton = skeleton(body, &pins, &bones, &[]);
        let weights = skinning_weights(body, &skeleton, |vertex| shares.row(vertex).iter().copied().collect());
        Ok(Self::with_weights(body, pins, bones, Vec::new(), weights))
    }

    /// What holds the handles of `rig` at `poses`. A frame is held by its vertices. A bone or a point is held by the mean
    /// motion under its weights, since one vertex would tear loose.
    pub(crate) fn restraint(&self, body: &Solid, rig: &Rig, poses: &[DVec4]) -> Restraint {
        let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
        let coordinates = self.skeleton.coordinates_from(2 * self.frames.len());
        let motions = rig.linearize(body, &Stance::alone(poses.to_vec()), &vertices, &coordinates).jacobian;
        Restraint { held: self.frames.concat(), null_space: times_mass(body, motions.transpose()) }
    }

    fn with_weights(body: &Solid, frames: Vec<Vec<u32>>, bones: Vec<u32>, points: Vec<u32>, weights: Mat<f64>) -> Self {
        let weights = Weights { dimension: body.dimension(), slopes: slopes(body, &weights), values: weights };
        Self { skeleton: skeleton(body, &frames, &bones, &points), frames, bones, points, weights }
    }

    pub(crate) fn store(&self, archive: &mut Archive) {
        let (own, weights) = (&self.frames[self.skeleton.pins..], &self.weights.values);
        archive.insert("frame_sizes", &[own.len()], &own.iter().map(|frame| frame.len() as u32).collect::<Vec<_>>());
        archive.insert("frame_vertices", &[own.concat().len()], &own.concat());
        archive.insert("points", &[self.points.len()], &self.points);
        archive.insert("bones", &[self.bones.len()], &self.bones);
        let values: Vec<f32> =
            weights.col_iter().flat_map(|column| column.iter().map(|&weight| weight as f32)).collect();
        archive.insert("weights", &[weights.ncols(), weights.nrows()], &values);
    }

    pub(crate) fn load(body: &Solid, archive: &Archive) -> Result<Self> {
        let [sizes, vertices, points] =
            ["frame_sizes", "frame_vertices", "points"].map(|name| archive.rows::<u32>(name, &[]));
        let (vertices, points, count) = (vertices?, points?, body.masses.len());
        let (mut frames, mut rest) = (pins(body), &vertices[..]);
        for size in sizes? {
            frames.push(
                rest.split_off(..size as usize)
                    .filter(|own| !own.is_empty())
                    .ok_or_else(|| damaged("a frame is cut off"))?
                    .to_vec(),
            );
        }
        let bones: Vec<u32> = if archive.has("bones") { archive.rows("bones", &[])? } else { Vec::new() };
        let columns = (frames.len() + bones.len()) * (body.dimension() + 1) + points.len();
        let values: Vec<f32> = archive.rows("weights", &[columns])?;
        let known = vertices.iter().chain(&points).chain(&bones).all(|&v| (v as usize) < count);
        if !known || frames.len() + bones.len() == 0 || columns > MOST_COLUMNS || values.len() != count * columns {
            return Err(damaged("its handles do not fit the mesh"));
        }
        Ok(Self::with_weights(
            body,
            frames,
            bones,
            points,
            Mat::from_fn(columns, count, |h, v| values[v * columns + h].into()),
        ))
    }

    /// For each list of displacements the poses nearest to it: least squares for the columns, and then the rotation of
    /// each frame that is nearest to its affine map.
    pub(crate) fn project(&self, body: &Solid, displacements: &[Vec<DVec3>]) -> Vec<Vec<DVec4>> {
        if !self.bones.is_empty() {
            let fit = |u: &Vec<DVec3>| bones::fit_poses(body, (&self.skeleton, &self.weights), &self.frames, u);
            return displacements.iter().map(fit).collect();
        }
        let (weights, d) = (&self.weights.values, body.dimension());
        let mut weighted = Mat::from_fn(weights.nrows(), weights.ncols(), |h, v| weights[(h, v)] * body.masses[v]);
        let mut gram = &weighted * weights.transpose();
        // A frame's own vertices count for so much more that it keeps to them.
        let firm = |frame: &Vec<u32>| 1e3 * body.mass / frame.len().max(1) as f64;
        for (frame, v) in self.frames.iter().flat_map(|frame| frame.iter().map(move |&v| (frame, v as usize))) {
            let column = faer::Scale(firm(frame)) * weights.col(v);
            gram += &column * weights.col(v).transpose();
            weighted.col_mut(v).iter_mut().zip(column.iter()).for_each(|(own, more)| *own += more);
        }
        // The axis across a flat frame moves nothing.
        let ridge = |axis: Option<DVec3>| 1e-10 * body.mass * axis.map_or(1.0, |_| body.diagonal.powi(2));
        self.skeleton.columns().enumerate().for_each(|(h, (_, axis))| gram[(h, h)] += ridge(axis));
        let factor = gram.partial_piv_lu();
        let fit = |u: &Vec<DVec3>| {
            let columns = factor.solve(&weighted * Mat::from_fn(u.len(), 3, |v, i| u[v][i]));
            let column = |h: usize| DVec3::new(columns[(h, 0)], columns[(h, 1)], columns[(h, 2)]);
            let mut poses = Vec::new();
            for (f, frame) in self.frames.iter().enumerate() {
                let (first, centre) = (f * (d + 1), body.centre + self.skeleton.frames[f]);
                let axes = (0..d).map(|k| outer(column(first + 1 + k), body.rotation * DVec3::AXES[k]));
                let spread: DMat3 =
                    frame.iter().map(|&v| body.rest(v as usize) - centre).map(|arm| outer(arm, arm)).sum();
                let turn = nearest_rotation(
                    (DMat3::IDENTITY + axes.sum::<DMat3>()) * (spread + DMat3::IDENTITY * 1e-9 * body.diagonal.powi(2)),
                    d,
                );
                poses.extend([column(first).extend(0.0), DQuat::from_mat3(&turn).into()]);
            }
            poses
                .into_iter()
                .chain((0..self.points.len()).map(|i| column(self.frames.len() * (d + 1) + i).extend(0.0)))
                .collect()
        };
        displacements.iter().map(fit).collect()
    }
}

/// The weights of linear blend skinning. `shares` gives those of the frames at a vertex, which need not sum to one.
fn skinning_weights(body: &Solid, skeleton: &Skeleton, shares: impl Fn(usize) -> Vec<f64>) -> Mat<f64> {
    let mut weights = Mat::zeros(skeleton.columns().count(), body.masses.len());
    for vertex in (0..weights.ncols()).filter(|&vertex| body.masses[vertex] > 0.0) {
        let shares = shares(vertex);
        let sum: f64 = shares.iter().sum();
        for (column, (slot, axis)) in skeleton.columns().enumerate() {
            let arm = body.rest(vertex) - body.centre - skeleton.rest(slot);
            weights[(column, vertex)] = shares[slot / 2] / sum * axis.map_or(1.0, |axis| axis.dot(arm));
        }
    }
    weights
}

fn pins(body: &Solid) -> Vec<Vec<u32>> {
    body.anchors.iter().filter(|anchor| anchor.is_pin()).map(|pin| pin.vertices.clone()).collect()
}

fn skeleton(body: &Solid, frames: &[Vec<u32>], bones: &[u32], points: &[u32]) -> Skeleton {
    let arm = |&v: &u32| body.rest(v as usize) - body.centre;
    let pins: Vec<DVec3> =
        body.anchors.iter().filter(|anchor| anchor.is_pin()).map(|pin| pin.centre - body.centre).collect();
    let others = frames[pins.len()..].iter().map(|frame| frame.iter().map(arm).sum::<DVec3>() / frame.len() as f64);
    Skeleton {
        dimension: body.dimension(),
        frames: pins.iter().copied().chain(others).chain(bones.iter().map(arm)).collect(),
        points: points.iter().map(arm).collect(),
        pins: pins.len(),
        placement: body.rotation,
    }
}

/// Up to `count` vertices that are spread through what the `taken` ones leave: the furthest in turn, then each moved to
/// the middle of its share. That keeps them off the surface, where contact would dent them.
fn spread(body: &Solid, taken: &[u32], count: usize) -> Vec<u32> {
    let rest = |v: u32| body.rest(v as usize);
    let free: Vec<u32> =
        (0..body.masses.len() as u32).filter(|&v| body.free[v as usize] && !taken.contains(&v)).collect();
    let apart = |v: u32, others: &[u32]| {
        others.iter().map(|&other| rest(other).distance_squared(rest(v))).fold(f64::MAX, f64::min)
    };
    let (from_taken, mut points): (Vec<f64>, Vec<u32>) = (free.iter().map(|&v| apart(v, taken)).collect(), Vec::new());
    for _ in 0..count.min(free.len()) {
        let room = |&i: &usize| from_taken[i].min(apart(free[i], &points));
        points.extend((0..free.len()).max_by(|a, b| room(a).total_cmp(&room(b))).map(|i| free[i]));
    }
    for i in (0..12).flat_map(|_| 0..count.min(free.len())) {
        let is_own =
            |&(&v, &room): &(&u32, &f64)| rest(v).distance_squared(rest(points[i])) <= room.min(apart(v, &points));
        let own: Vec<u32> = free.iter().zip(&from_taken).filter(is_own).map(|(&v, _)| v).collect();
        let mass = |v: u32| body.masses[v as usize];
        let middle = own.iter().map(|&v| mass(v) * rest(v)).sum::<DVec3>() / own.iter().map(|&v| mass(v)).sum::<f64>();
        points[i] = own
            .into_iter()
            .min_by(|&a, &b| rest(a).distance(middle).total_cmp(&rest(b).distance(middle)))
            .unwrap_or(points[i]);
    }
    points
}
