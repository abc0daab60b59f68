//! One region number a cell, for formats that have no named sets.

use super::Mesh;

impl Mesh {
    /// The number of each cell's region (0 for none), and the numbers given to regions that have names.
    ///
    /// A region named by a number keeps it. Where regions overlap, the smallest holds.
    pub(crate) fn region_numbers(&self) -> (Vec<i32>, Vec<(&str, i32)>) {
        let mut free = (1..).filter(|number: &i32| !self.regions.contains_key(&number.to_string()));
        let (mut named, mut regions) = (Vec::new(), Vec::new());
        for (name, cells) in &self.regions {
            let number = name.parse().unwrap_or_else(|_| {
                let number = free.next().unwrap_or_default();
                named.push((name.as_str(), number));
                number
            });
            regions.push((number, cells));
        }
        regions.sort_by_key(|(_, cells)| std::cmp::Reverse(cells.len()));
        let mut numbers = vec![0; self.cells().len()];
        for (number, cells) in regions {
            cells.iter().for_each(|&cell| numbers[cell as usize] = number);
        }
        (numbers, named)
    }
}
