//! Smooth weights by which each vertex follows a few aggregates, as a skin follows bones.
//!
//! Aggregates that move rigidly shear the cells between them, and so seem far stiffer than the body is. Blending their
//! motions halves the iterations of a solve, or better.

use super::pattern::Pattern;

/// The aggregates that a vertex follows. A fourth saves no iterations.
pub(super) const LEADERS: usize = 3;
/// Those that a vertex keeps while the weights spread.
const KEPT: usize = 6;

/// An aggregate, and how much a vertex follows it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lead {
    pub(super) aggregate: usize,
    pub(super) weight: f64,
}

/// Spreads the aggregates that vertices have as their `homes` along edges, by so many `rounds` of averaging.
/// The weights of a vertex sum to one, or to zero if it has no home.
pub(super) fn smooth_weights(homes: &[Option<usize>], pattern: &Pattern, rounds: usize) -> Vec<[Lead; LEADERS]> {
    let at_home = |home: &Option<usize>| Vec::from_iter(home.map(|aggregate| Lead { aggregate, weight: 1.0 }));
    let mut leads: Vec<Vec<Lead>> = homes.iter().map(at_home).collect();
    for _ in 0..rounds {
        leads = (0..homes.len()).map(|vertex| averaged(&leads, vertex, pattern.neighbours(vertex))).collect();
    }
    leads.iter().map(|leads| strongest(leads)).collect()
}

/// The mean over a vertex and its neighbours, by falling weight.
fn averaged(leads: &[Vec<Lead>], vertex: usize, neighbours: &[u32]) -> Vec<Lead> {
    let share = 1.0 / (neighbours.len() + 1) as f64;
    let mut sums: Vec<Lead> = Vec::with_capacity(2 * KEPT);
    for lead in neighbours.iter().flat_map(|&other| &leads[other as usize]).chain(&leads[vertex]) {
        match sums.iter_mut().find(|sum| sum.aggregate == lead.aggregate) {
            Some(sum) => sum.weight += share * lead.weight,
            None => sums.push(Lead { weight: share * lead.weight, ..*lead }),
        }
    }
    sums.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    sums.truncate(KEPT);
    sums
}

/// The first few, less the weight of the next, so that each falls to zero where another takes its place.
fn strongest(leads: &[Lead]) -> [Lead; LEADERS] {
    // A little less, so that a tie leaves something.
    let floor = leads.get(LEADERS).map_or(0.0, |next| 0.999 * next.weight);
    let total: f64 = leads.iter().take(LEADERS).map(|lead| lead.weight - floor).sum();
    let lowered = |lead: &Lead| Lead { weight: (lead.weight - floor) / total, ..*lead };
    std::array::from_fn(|k| leads.get(k).map(lowered).unwrap_or_default())
}
