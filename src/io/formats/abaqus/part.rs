//! A scope of an Abaqus file, in which numbers and names have their meaning: a part, an instance or the model.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;

use glam::DAffine3;

use super::keyword::unquote;
use crate::io::formats::contents::Contents;
use crate::io::formats::ids::Ids;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Node,
    Element,
}

impl Kind {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Node { "node" } else { "element" }
    }
}

/// The index of each numbered node or element, or `None` for an element that is passed over.
#[derive(Clone, Default)]
struct Numbering {
    ids: Ids,
    indices: Vec<Option<u32>>,
}

impl Numbering {
    fn find(&self, id: i64) -> Option<Option<u32>> {
        self.ids.get(id).map(|position| self.indices[position as usize])
    }
}

/// Sets by their names in capitals, each with the name as first spelled.
type Sets = BTreeMap<String, (String, Vec<u32>)>;

#[derive(Clone, Default)]
pub(super) struct Part {
    pub(super) contents: Contents,
    /// The element set and the material of each solid section.
    pub(super) sections: Vec<(String, String)>,
    numberings: [Numbering; 2],
    sets: [Sets; 2],
    instances: HashMap<String, [Numbering; 2]>,
}

impl Part {
    /// Returns false if the number is taken.
    pub(super) fn define(&mut self, kind: Kind, id: i64, index: Option<u32>) -> bool {
        let numbering = &mut self.numberings[kind as usize];
        let is_new = numbering.ids.insert(id);
        numbering.indices.extend(is_new.then_some(index));
        is_new
    }

    /// `None` if there is no such number, and `Some(None)` if its element is passed over.
    pub(super) fn find(&self, kind: Kind, instance: Option<&str>, id: i64) -> Option<Option<u32>> {
        self.numbering(kind, instance)?.find(id)
    }

    /// What every `step`th number of a range stands for, and how many numbers were looked at.
    pub(super) fn range(
        &self,
        kind: Kind,
        instance: Option<&str>,
        range: RangeInclusive<i64>,
        step: u64,
    ) -> (Vec<u32>, usize) {
        let Some(numbering) = self.numbering(kind, instance) else { return (Vec::new(), 0) };
        let first = *range.start();
        let steps = range.end().abs_diff(first) / step;
        let defined = numbering.indices.len();
        if steps < defined as u64 {
            let members = range.step_by(step as usize).filter_map(|id| numbering.find(id)?);
            return (members.collect(), steps as usize + 1);
        }

        // People write a range up to 99999999 to mean all.
        let ids = numbering.ids.iter().filter(|id| range.contains(id) && id.abs_diff(first).is_multiple_of(step));
        let mut members: Vec<u32> = ids.filter_map(|id| numbering.find(id)?).collect();
        members.sort_unstable();
        (members, defined)
    }

    fn numbering(&self, kind: Kind, instance: Option<&str>) -> Option<&Numbering> {
        let numberings = instance.map_or(Some(&self.numberings), |name| self.instances.get(&name.to_uppercase()))?;
        Some(&numberings[kind as usize])
    }

    /// What a number or the name of a set stands for. Either may be prefixed with `instance.`.
    pub(super) fn members(&self, kind: Kind, instance: Option<&str>, word: &str) -> Option<Vec<u32>> {
        let word = unquote(word);
        let (owner, number) = word.rsplit_once('.').map_or((instance, word), |(owner, id)| (Some(unquote(owner)), id));
        if let Some(index) = number.parse().ok().and_then(|id| self.find(kind, owner, id)) {
            return Some(index.into_iter().collect());
        }
        let set = |name: &str| self.sets[kind as usize].get(&name.replace('"', "").to_uppercase());
        instance.and_then(|owner| set(&format!("{owner}.{word}"))).or_else(|| set(word)).map(|set| set.1.clone())
    }

    pub(super) fn set(&mut self, kind: Kind, name: &str) -> &mut Vec<u32> {
        &mut self.sets[kind as usize].entry(name.to_uppercase()).or_insert_with(|| (name.to_owned(), Vec::new())).1
    }

    /// How many items a copy holds.
    pub(super) fn size(&self) -> usize {
        let members: usize = self.sets.iter().flatten().map(|(_, set)| 1 + set.1.len()).sum();
        let numbers: usize = self.numberings.iter().map(|numbering| numbering.indices.len()).sum();
        numbers + self.contents.nodes.len() + members + self.sections.len()
    }

    /// Takes in `part`, moved by `placement`. Its sets become `name.set`.
    pub(super) fn add_instance(&mut self, name: &str, mut part: Self, placement: DAffine3) {
        let shifts = [self.contents.vertices.len() as u32, self.contents.elements.len() as u32];
        self.contents.vertices.extend(part.contents.vertices.iter().map(|&p| placement.transform_point3(p)));
        for (index, element) in (0..).zip(&part.contents.elements) {
            let nodes = part.contents.nodes_of(index).iter();
            self.contents.push(element.shape, element.id, &nodes.map(|node| node + shifts[0]).collect::<Vec<_>>());
        }
        for (kind, shift) in [Kind::Node, Kind::Element].into_iter().zip(shifts) {
            part.numberings[kind as usize].indices.iter_mut().flatten().for_each(|index| *index += shift);
            for (set, members) in part.sets[kind as usize].values() {
                self.set(kind, &format!("{name}.{set}")).extend(members.iter().map(|index| index + shift));
            }
        }
        self.sections.extend(part.sections.into_iter().map(|(set, material)| (format!("{name}.{set}"), material)));
        self.instances.insert(name.to_uppercase(), part.numberings);
    }

    /// The corners of those sides of the `elements` that no other element of their dimension has.
    pub(super) fn free_sides(&self, elements: &[u32]) -> Vec<u32> {
        // Only a side whose corners are all among theirs can be one of theirs.
        let mut is_their_corner = vec![false; self.contents.vertices.len()];
        for &corner in elements.iter().flat_map(|&element| self.contents.corners_of(element)) {
            is_their_corner[corner as usize] = true;
        }
        let is_their_corner = &is_their_corner;
        let sides_of = |element: u32| {
            let shape = self.contents.elements[element as usize].shape;
            let corners = self.contents.corners_of(element);
            let near = shape.sides().iter().filter(|side| side.iter().all(|&k| is_their_corner[corners[k] as usize]));
            near.map(move |side| {
                let vertices: BTreeSet<u32> = side.iter().map(|&k| corners[k]).collect();
                (shape.dimension(), vertices)
            })
        };

        // Count the elements that have each of their sides.
        let mut owners: HashMap<_, usize> = elements.iter().flat_map(|&e| sides_of(e)).map(|side| (side, 0)).collect();
        for side in (0..self.contents.elements.len() as u32).flat_map(sides_of) {
            owners.entry(side).and_modify(|count| *count += 1);
        }

        // A collapsed side has too few corners to be one.
        let free =
            owners.into_iter().filter(|((dimension, vertices), count)| *count == 1 && vertices.len() >= *dimension);
        free.flat_map(|((_, vertices), _)| vertices).collect()
    }

    /// An element set's name as first spelled.
    pub(super) fn spelling(&self, set: &str) -> Option<&str> {
        self.sets[Kind::Element as usize].get(&set.to_uppercase()).map(|set| set.0.as_str())
    }

    pub(super) fn into_contents(self) -> Contents {
        let [vertex_sets, groups] = self.sets.map(|sets| sets.into_values().collect());
        Contents { vertex_sets, groups, ..self.contents }
    }
}
