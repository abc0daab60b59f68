//! Turns the numbers that a file gives its vertices or cells into indices.

use std::collections::HashMap;
use std::fmt::Display;

use super::cursor::Cursor;
use super::number::{Scalar, whole};
use crate::Result;

/// Ids in the order they were defined. They may start anywhere and have gaps.
#[derive(Clone, Default)]
pub(super) struct Ids {
    first: i64,
    /// How many ids count up from `first`. Most files need nothing else.
    run: u32,
    others: HashMap<i64, u32>,
}

impl Ids {
    /// The `count` ids from `first` on.
    pub(super) fn counting(first: i64, count: usize) -> Self {
        Self { first, run: count as u32, others: HashMap::new() }
    }

    pub(super) fn get(&self, id: i64) -> Option<u32> {
        let in_run = id.checked_sub(self.first).filter(|index| (0..self.run.into()).contains(index));
        in_run.map(|index| index as u32).or_else(|| self.others.get(&id).copied())
    }

    /// Every id, in no fixed order.
    pub(super) fn iter(&self) -> impl Iterator<Item = i64> {
        (0..self.run).map(|index| self.first + i64::from(index)).chain(self.others.keys().copied())
    }

    /// As [`get`](Self::get), for an id that was read as a real number.
    pub(super) fn get_real(&self, id: f64) -> Option<u32> {
        self.get(whole(id)?)
    }

    /// Gives `id` the next index, or returns false if it has one.
    pub(super) fn insert(&mut self, id: i64) -> bool {
        if self.get(id).is_some() {
            return false;
        }
        if self.run == 0 {
            self.first = id;
        }
        if self.others.is_empty() && id.checked_sub(self.first) == Some(self.run.into()) {
            self.run += 1;
        } else {
            self.others.insert(id, self.run + self.others.len() as u32);
        }
        true
    }

    /// Reads the id of a new vertex.
    pub(super) fn define(&mut self, cursor: &mut Cursor, scalar: Scalar) -> Result<()> {
        let id = cursor.integer(scalar, "a vertex number")?;
        if self.insert(id) { Ok(()) } else { Err(cursor.error(format!("vertex {id} is defined twice"))) }
    }

    /// Reads the `count` vertices of cell `cell` into `indices`.
    pub(super) fn read_cell(
        &self,
        cursor: &mut Cursor,
        scalar: Scalar,
        (cell, count): (i64, usize),
        indices: &mut Vec<u32>,
    ) -> Result<()> {
        indices.clear();
        for _ in 0..count {
            let id = cursor.integer(scalar, "a vertex number")?;
            indices.push(self.get(id).ok_or_else(|| cursor.error(self.unknown(cell, id)))?);
        }
        Ok(())
    }

    /// Says that `cell` uses a vertex `id` that there is not.
    pub(super) fn unknown(&self, cell: i64, id: impl Display) -> String {
        if self.run == 0 || !self.others.is_empty() {
            return format!("cell {cell} uses vertex {id}, which is not defined");
        }
        let last = self.first + i64::from(self.run - 1);
        format!("cell {cell} uses vertex {id}, but the vertices are numbered {} to {last}", self.first)
    }
}
