//! Splits a body into a tree of domains, each of which hangs on an interface in its parent.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use glam::DVec3;

use crate::mesh::Partition;
use crate::scene::Domains;
use crate::world::Solid;
use crate::{Error, Result};

/// The kernels join the domains in one workgroup.
pub(super) const MOST_DOMAINS: usize = 2048;

/// Positions are from the body's centre.
#[derive(Clone, Debug, Default)]
pub(super) struct Domain {
    /// The root is its own parent. Domains are in depth-first order, and those up to `end` hang on this one.
    pub(super) parent: usize,
    pub(super) end: usize,
    pub(super) members: Vec<u32>,
    /// The parent's vertices next to it; for the root, the anchors.
    pub(super) interface: Vec<u32>,
    /// The mean of the interface, and that of the members.
    pub(super) origin: DVec3,
    pub(super) centre: DVec3,
    /// Of a sphere around the members: the unit of length of the network.
    pub(super) diameter: f64,
}

/// Where a vertex lies in its domain.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub(super) domain: usize,
    /// The length of its shortest path to the interface, as a share of the longest.
    pub(super) geodesic: f64,
    /// The vertex at which that path ends, the direction from there, and the distance in diameters of the domain.
    pub(super) anchor: u32,
    pub(super) outward: DVec3,
    pub(super) reach: f64,
    /// That distance over the length of the path.
    pub(super) straightness: f64,
}

/// `around` has the neighbours of each vertex.
pub(super) fn split(
    body: &Solid,
    around: &[Vec<u32>],
    anchors: &[u32],
    wish: &Domains,
) -> Result<(Vec<Domain>, Vec<Place>)> {
    let mut distances = vec![0.0; around.len()];
    for (v, (length, _)) in paths(body, around, anchors, |_| true) {
        distances[v as usize] = length;
    }
    let labels = match wish {
        Domains::Given(_) if body.mesh.regions.is_empty() => {
            return Err(Error::input("`warp.domains`: the mesh has no regions"));
        }
        Domains::Given(_) => by_regions(body, anchors),
        &Domains::Count(count) => {
            let mut tries = (1..=count.min(64)).map(|bands| by_bands(around, &distances, bands)).peekable();
            let mut labels = Vec::new();
            while let Some(more) =
                tries.next_if(|own| labels.is_empty() || own.iter().max() < Some(&(count + count / 4)))
            {
                labels = more;
            }
            labels
        }
    };
    let mut domains = arrange(body, around, &labels, &distances, anchors);
    if domains.len() > MOST_DOMAINS {
        return Err(Error::input(format!(
            "`warp.domains` gives {}, and there is room for {MOST_DOMAINS}",
            domains.len()
        )));
    }
    let (mut places, arm) = (vec![Place::default(); around.len()], |&v: &u32| body.rest(v as usize) - body.centre);
    for (i, domain) in domains.iter_mut().enumerate() {
        let mean = |vertices: &[u32]| vertices.iter().map(arm).sum::<DVec3>() / vertices.len() as f64;
        domain.origin = mean(&domain.interface);
        domain.centre = mean(&domain.members);
        let all = domain.members.iter().chain(&domain.interface);
        domain.diameter = 2.0 * all.map(|v| arm(v).distance(domain.centre)).fold(0.0, f64::max);
        let found = paths(body, around, &domain.interface, |v| domain.members.binary_search(&v).is_ok());
        let longest = found.values().map(|path| path.0).fold(f64::MIN_POSITIVE, f64::max);
        for v in &domain.members {
            let (length, anchor) = found.get(v).copied().unwrap_or((longest, domain.interface[0]));
            let chord = arm(v) - arm(&anchor);
            places[*v as usize] = Place {
                domain: i,
                geodesic: length / longest,
                anchor,
                outward: chord.normalize_or_zero(),
                reach: chord.length() / domain.diameter,
                straightness: if length > 0.0 { (chord.length() / length).min(1.0) } else { 1.0 },
            };
        }
    }
    Ok((domains, places))
}

/// Dijkstra's algorithm: for each vertex that can be reached, the length of its shortest path and where that begins.
fn paths(
    body: &Solid,
    around: &[Vec<u32>],
    sources: &[u32],
    is_open: impl Fn(u32) -> bool,
) -> BTreeMap<u32, (f64, u32)> {
    // Lengths are counted in whole small units, so that ties fall the same way however the body is turned.
    let (unit, mut found) = (1e-7 * body.diagonal, BTreeMap::new());
    let mut queue: BinaryHeap<_> = sources.iter().map(|&v| Reverse((0u64, v, v))).collect();
    while let Some(Reverse((length, source, v))) = queue.pop() {
        if found.contains_key(&v) {
            continue;
        }
        found.insert(v, (length as f64 * unit, source));
        let edge = |next: u32| (body.rest(v as usize).distance(body.rest(next as usize)) / unit).round() as u64;
        let onward = around[v as usize].iter().filter(|&&next| !found.contains_key(&next) && is_open(next));
        queue.extend(onward.map(|&next| Reverse((length + edge(next), source, next))));
    }
    found
}

/// Cuts the distances into `bands`, and each band into the pieces that are not joined further out. The first is label 0.
fn by_bands(around: &[Vec<u32>], distances: &[f64], bands: usize) -> Vec<usize> {
    let width = 1.0001 * distances.iter().copied().fold(f64::MIN_POSITIVE, f64::max) / bands as f64;
    let (mut labels, mut joined, mut count) = (vec![0; around.len()], Partition::new(around.len()), 0);
    for band in (1..bands).rev() {
        let is_beyond = |&v: &usize| distances[v] >= band as f64 * width;
        let beyond: Vec<usize> = (0..around.len()).filter(is_beyond).collect();
        for &v in beyond.iter().filter(|&&v| labels[v] == 0) {
            around[v].iter().map(|&next| next as usize).filter(is_beyond).for_each(|next| _ = joined.join(v, next));
        }
        // A piece that hardly reaches into the band stays with the one below.
        let mut pieces = BTreeMap::new();
        for &v in beyond.iter().filter(|&&v| distances[v] >= (band as f64 + 0.5) * width) {
            let next = count + pieces.len() + 1;
            pieces.entry(joined.first(v)).or_insert(next);
        }
        count += pieces.len();
        for v in beyond {
            labels[v] = if labels[v] == 0 { pieces.get(&joined.first(v)).copied().unwrap_or(0) } else { labels[v] };
        }
    }
    labels
}

/// A vertex goes to the largest of its regions. Those with anchors are label 0.
fn by_regions(body: &Solid, anchors: &[u32]) -> Vec<usize> {
    let mut regions: Vec<&Vec<u32>> = body.mesh.regions.values().collect();
    regions.sort_by_cached_key(|cells| {
        cells.iter().map(|&cell| body.cells[cell as usize].volume as f32).sum::<f32>().to_bits()
    });
    let mut labels = vec![regions.len() + 1; body.masses.len()];
    for (i, cells) in regions.iter().enumerate() {
        cells.iter().flat_map(|&cell| body.cells[cell as usize].vertices).for_each(|v| labels[v as usize] = i + 1);
    }
    let mut is_root = vec![false; regions.len() + 2];
    anchors.iter().for_each(|&v| is_root[labels[v as usize]] = true);
    labels.into_iter().map(|label| if is_root[label] { 0 } else { label }).collect()
}

/// A tree from label 0. Of the neighbours that come nearer to the anchors, each domain hangs on that with the widest
/// interface. Counting neighbours in place of `distances` would not do: a few long edges can reach across a thin band.
fn arrange(body: &Solid, around: &[Vec<u32>], labels: &[usize], distances: &[f64], anchors: &[u32]) -> Vec<Domain> {
    let count = labels.iter().max().map_or(1, |most| most + 1);
    let (mut members, mut beside) = (vec![Vec::new(); count], vec![BTreeMap::<usize, Vec<u32>>::new(); count]);
    for v in (0..labels.len()).filter(|&v| body.masses[v] > 0.0) {
        members[labels[v]].push(v as u32);
        for label in around[v].iter().map(|&next| labels[next as usize]).filter(|&label| label != labels[v]) {
            let interface = beside[label].entry(labels[v]).or_default();
            interface.extend((interface.last() != Some(&(v as u32))).then_some(v as u32));
        }
    }
    let nearest = |members: &Vec<u32>| members.iter().map(|&v| distances[v as usize]).fold(f64::MAX, f64::min);
    let nearests: Vec<f64> = members.iter().map(nearest).collect();
    let mut order = vec![0];
    let mut is_listed: Vec<bool> = (0..count).map(|label| label == 0).collect();
    let mut children = vec![Vec::new(); count];
    for n in 0..count {
        let Some(&label) = order.get(n) else { break };
        let above = beside[label].iter().filter(|other| nearests[*other.0] < nearests[label]);
        above.max_by_key(|other| other.1.len()).into_iter().for_each(|parent| children[*parent.0].push(label));
        order.extend(beside[label].keys().filter(|&&other| !std::mem::replace(&mut is_listed[other], true)));
    }
    let (mut domains, mut stack) = (Vec::<Domain>::new(), vec![(0, 0, anchors.to_vec())]);
    while let Some((label, parent, interface)) = stack.pop() {
        stack.extend(children[label].iter().map(|&child| (child, domains.len(), beside[child][&label].clone())));
        let members = std::mem::take(&mut members[label]);
        domains.push(Domain { parent, end: domains.len() + 1, members, interface, ..Domain::default() });
    }
    for i in (1..domains.len()).rev() {
        let Domain { parent, end, .. } = domains[i];
        domains[parent].end = domains[parent].end.max(end);
    }
    domains
}
