//! What a scan is told of `top` and `best`, so that a device need not return the sure losers.

use std::collections::BTreeSet;

use swsieve_proto::Side;

use super::Pass;

/// Only the passes of each owner's leading competitors matter. A device is free to ignore it.
#[derive(Clone, Copy)]
pub(crate) struct Contest<'a> {
    /// The side of the owners. The other side competes.
    pub side: Side,
    /// How many competitors of each owner matter, with all that tie with the last; at least 1.
    pub places: usize,
    /// One for each probe.
    pub entrants: &'a [Entrant],
    /// The number of each window's target. They never fall.
    pub targets: &'a [u32],
}

/// A probe in a contest.
#[derive(Clone, Copy)]
pub(crate) struct Entrant {
    /// The number of its query. They never fall from probe to probe.
    pub query: u32,
    /// What is added to its scores before they are compared.
    pub bonus: i32,
    /// Its least score that is a hit. An owner's best hits matter, wherever they are placed.
    pub least_hit: i32,
}

impl Contest<'_> {
    /// Whether the passes that came back justify leaving out a pair with this score.
    pub fn is_lost(&self, passes: &[Pass], probe: usize, window: usize, score: i32) -> bool {
        let entry = |probe: usize, window: usize, score: i32| {
            let (Entrant { query, bonus, least_hit }, target) =
                (self.entrants[probe], self.targets[window]);
            let sides = if self.side == Side::Queries { (query, target) } else { (target, query) };
            (sides, score + bonus, score >= least_hit)
        };
        let ((owner, _), score, mut is_best_hit) = entry(probe, window, score);
        let mut ahead = BTreeSet::new();
        for pass in passes {
            let Some(given) = pass.score else { continue };
            let (sides, other, is_hit) = entry(pass.probe as usize, pass.window as usize, given);
            if sides.0 == owner && other > score {
                ahead.insert(sides.1);
                is_best_hit &= !is_hit;
            }
        }
        ahead.len() >= self.places && !is_best_hit
    }
}
