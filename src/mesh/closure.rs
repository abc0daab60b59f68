//! Whether a surface is closed, and what it then encloses.

use std::collections::HashMap;

use glam::DVec3;

use super::Surface;

/// How the triangles of a [`Surface`] join, once vertices at the same position are taken as one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Closure {
    /// How many edges have one triangle.
    pub open_edges: usize,
    /// How many edges have more than two triangles.
    pub non_manifold_edges: usize,
    /// How many triangles face the other way than most of their part.
    pub flipped_triangles: usize,
    /// How many parts there are that share no edge.
    pub parts: usize,
}

/// Triangles that are joined by edges.
struct Part {
    /// Signed, with every triangle facing the way that most do.
    volume: f64,
    low: DVec3,
    high: DVec3,
}

impl Surface {
    /// What was passed over or found amiss when the surface was read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Counts the surface's parts and flaws.
    pub fn closure(&self) -> Closure {
        self.survey().0
    }

    /// The volume inside the surface, or `None` if it has open edges.
    ///
    /// Triangles may face either way. A part is a cavity if it is inside out within the bounds of a larger one.
    pub fn enclosed_volume(&self) -> Option<f64> {
        let (closure, parts) = self.survey();
        let (outward, inward): (Vec<&Part>, Vec<&Part>) = parts.iter().partition(|part| part.volume > 0.0);
        let volume = |part: &Part| {
            let opposite = if part.volume > 0.0 { &inward } else { &outward };
            let is_cavity = opposite.iter().any(|o| o.low.cmplt(part.low).all() && o.high.cmpgt(part.high).all());
            if is_cavity { -part.volume.abs() } else { part.volume.abs() }
        };
        (closure.open_edges == 0).then(|| parts.iter().map(volume).sum())
    }

    /// Adds a warning for each kind of flaw.
    pub(crate) fn warn_of_flaws(&mut self) {
        let Closure { open_edges, non_manifold_edges, flipped_triangles, parts } = self.closure();
        let flaws = [
            (open_edges > 0).then(|| format!("the surface is open: {open_edges} edges have one triangle")),
            (non_manifold_edges > 0).then(|| format!("non-manifold edges: {non_manifold_edges}")),
            (flipped_triangles > 0).then(|| format!("flipped triangles: {flipped_triangles}")),
            (parts > 1).then(|| format!("the surface is in {parts} parts")),
        ];
        self.warnings.extend(flaws.into_iter().flatten());
    }

    fn survey(&self) -> (Closure, Vec<Part>) {
        let first = first_at_same_position(&self.vertices);
        let welded = self.triangles.iter().map(|triangle| triangle.map(|v| first[v as usize]));
        let triangles: Vec<[u32; 3]> = welded.filter(|[a, b, c]| a != b && b != c && c != a).collect();

        // Link the triangles on each edge, noting whether they disagree about which side is out.
        let mut edges: Vec<([u32; 2], u32, bool)> = (0..)
            .zip(&triangles)
            .flat_map(|(t, &[a, b, c])| [[a, b], [b, c], [c, a]].map(|[u, v]| ([u.min(v), u.max(v)], t, u < v)))
            .collect();
        edges.sort_unstable();
        let mut closure = Closure { open_edges: 0, non_manifold_edges: 0, flipped_triangles: 0, parts: 0 };
        let mut links = vec![Vec::new(); triangles.len()];
        for same in edges.chunk_by(|a, b| a.0 == b.0) {
            closure.open_edges += usize::from(same.len() == 1);
            closure.non_manifold_edges += usize::from(same.len() > 2);
            for pair in same.windows(2) {
                let disagree = same.len() == 2 && pair[0].2 == pair[1].2;
                links[pair[0].1 as usize].push((pair[1].1, disagree));
                links[pair[1].1 as usize].push((pair[0].1, disagree));
            }
        }

        // Flood each part from its first triangle.
        let mut seen = vec![false; triangles.len()];
        let mut parts = Vec::new();
        for seed in 0..triangles.len() {
            if std::mem::replace(&mut seen[seed], true) {
                continue;
            }
            let origin = self.vertices[triangles[seed][0] as usize];
            let mut part = Part { volume: 0.0, low: origin, high: origin };
            let (mut stack, mut facing) = (vec![(seed, false)], [0, 0]);
            while let Some((t, flipped)) = stack.pop() {
                let [a, b, c] = triangles[t].map(|v| self.vertices[v as usize]);
                part.volume += (a - origin).cross(b - origin).dot(c - origin) / if flipped { -6.0 } else { 6.0 };
                (part.low, part.high) = (part.low.min(a).min(b).min(c), part.high.max(a).max(b).max(c));
                facing[usize::from(flipped)] += 1;
                for &(next, disagree) in &links[t] {
                    if !std::mem::replace(&mut seen[next as usize], true) {
                        stack.push((next as usize, flipped != disagree));
                    }
                }
            }
            part.volume *= if facing[1] > facing[0] { -1.0 } else { 1.0 };
            closure.flipped_triangles += facing[0].min(facing[1]);
            parts.push(part);
        }
        (Closure { parts: parts.len(), ..closure }, parts)
    }
}

/// For each vertex, the first one with exactly its position.
pub(crate) fn first_at_same_position(vertices: &[DVec3]) -> Vec<u32> {
    let mut first = HashMap::with_capacity(vertices.len());
    // Adding zero turns -0 into 0.
    (0..).zip(vertices).map(|(v, p)| *first.entry((*p + 0.0).to_array().map(f64::to_bits)).or_insert(v)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Unwelded tetrahedra of volume `size³ / 6`, inside out where `size` is negative.
    fn tetrahedra(places: &[(f64, f64)]) -> Surface {
        let corners = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
        let faces = [0, 2, 1, 0, 1, 3, 1, 2, 3, 0, 3, 2];
        let vertices: Vec<_> = places.iter().flat_map(|&(at, size)| faces.map(|k| at + size * corners[k])).collect();
        let triangles = (0..vertices.len() as u32).step_by(3).map(|v| [v, v + 1, v + 2]).collect();
        Surface { vertices, triangles, ..Surface::default() }
    }

    #[test]
    fn volume_survives_seams_and_flipped_triangles() {
        let mut surface = tetrahedra(&[(5.0, 6.0)]);
        surface.triangles[0].reverse();
        assert_eq!(surface.closure(), Closure { open_edges: 0, non_manifold_edges: 0, flipped_triangles: 1, parts: 1 });
        assert_eq!(surface.enclosed_volume(), Some(36.0));
        surface.triangles.pop();
        assert_eq!((surface.closure().open_edges, surface.enclosed_volume()), (3, None));
    }

    #[test]
    fn an_inside_out_part_is_a_cavity_only_within_another() {
        assert_eq!(tetrahedra(&[(0.0, 12.0), (3.5, -3.0)]).enclosed_volume(), Some(288.0 - 4.5));
        assert_eq!(tetrahedra(&[(0.0, 12.0), (-1.0, -3.0)]).enclosed_volume(), Some(288.0 + 4.5));
    }
}
