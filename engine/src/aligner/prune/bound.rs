//! The most that a path can still gain, from any cell to an end.
//!
//! A path may be in the middle of a gap there, so no bound counts on that gap's opening.

use swsieve_kernels::cpu::pairs::tile::Border;

use super::seeds::Seeds;
use crate::{
    aligner::alignment::{Edges, Pair},
    params::scoring::{Scoring, Substitution},
};

/// Sums over the rest of a sequence are kept for every so many letters.
const STRIDE: usize = 16;
/// So many cells of a border are first tested as one.
const BLOCK: usize = 16;

pub(in crate::aligner) struct Bound {
    /// No path that scores less is wanted.
    pub least: i64,
    rows: usize,
    columns: usize,
    edges: Edges,
    highest: i64,
    open: i64,
    extend: i64,
    /// What the letters of the query, and of the target, score at best from each stride on.
    rests: [Vec<i64>; 2],
    toll: Option<Toll>,
}

/// What a path of DNA must lose, against a match for every query letter.
///
/// It has an edit in each seed that the target lacks. It also has gaps, if the rests of the two
/// sequences differ in length. One gap may do both, so its cost is split between the two.
struct Toll {
    length: usize,
    /// How many seeds the target lacks, from each seed on.
    missing: Vec<u32>,
    /// The loss for each of those.
    seed: i64,
    /// Twice the further loss for each letter that must be inserted, and deleted.
    inserted: i64,
    deleted: i64,
    /// What the ends of a path are let off: an opening that is paid, and a seed cut by a free end.
    waived: i64,
}

impl Bound {
    pub(super) fn new(scoring: &Scoring, pair: &Pair<'_>, seeds: &Seeds, least: i64) -> Self {
        let query = sums_from(pair.query.chunks(STRIDE).map(|part| scoring.best_possible(part)));
        let target = sums_from(pair.target.chunks(STRIDE).map(|part| scoring.best_against(part)));
        Self {
            least,
            rows: pair.query.len(),
            columns: pair.target.len(),
            edges: pair.edges,
            highest: scoring.highest.max(0).into(),
            open: scoring.gap_open.into(),
            extend: scoring.gap_extend.into(),
            rests: [query, target],
            toll: Toll::new(scoring, pair, seeds),
        }
    }

    /// The cells of a border that a wanted path may cross; the corner is number 0. `place` gives a
    /// cell's row and column. A cell that only ties must stay, for the tie rules.
    #[inline]
    pub(super) fn live_cells(
        &self,
        border: &Border,
        place: impl Fn(usize) -> (usize, usize) + Copy,
    ) -> impl DoubleEndedIterator<Item = usize> {
        let is_live = move |score: i64, along: usize| {
            let (row, column) = place(along);
            score + self.rest(row, column) >= self.least
        };
        // A gap leads from a block's corner to each of its cells, so one test can rule them all out.
        let blocks = border.entries.chunks(BLOCK).enumerate().filter(move |(block, entries)| {
            let highest = entries.iter().fold(i32::MIN, |highest, entry| highest.max(entry.score));
            is_live(i64::from(highest) + self.open + BLOCK as i64 * self.extend, block * BLOCK)
        });
        let cells = blocks.flat_map(|(block, entries)| {
            entries
                .iter()
                .enumerate()
                .map(move |(cell, entry)| (block * BLOCK + cell + 1, entry.score))
        });
        let cells = [(0, border.corner)].into_iter().chain(cells);
        cells.filter(move |&(along, score)| is_live(score.into(), along)).map(|(along, _)| along)
    }

    #[inline]
    pub(super) fn rest(&self, row: usize, column: usize) -> i64 {
        let (down, across) = ((self.rows - row) as i64, (self.columns - column) as i64);
        let inserted = if self.edges.free_query_end { 0 } else { (down - across).max(0) };
        let deleted = if self.edges.free_target_end { 0 } else { (across - down).max(0) };
        let letters = self.rests[0][row / STRIDE].min(self.rests[1][column / STRIDE]);
        let gain = letters.min(self.highest * down.min(across));
        let plain = gain - self.extend * (inserted + deleted);
        let Some(toll) = &self.toll else { return plain };
        let missing = toll.missing.get(row.div_ceil(toll.length)).map_or(0, |&count| count.into());
        let gaps = (toll.inserted * inserted + toll.deleted * deleted) / 2;
        plain.min(self.highest * down - toll.seed * missing - gaps + toll.waived)
    }

    /// Roughly how many rows of a column are live, where they are most.
    pub fn spread(&self) -> usize {
        let Edges { free_target_start, free_query_start, free_query_end, .. } = self.edges;
        let shorter = self.rows.min(self.columns);
        let row = if free_query_start { self.rows - shorter } else { 0 };
        let column = if free_target_start { self.columns - shorter } else { 0 };
        let most = self.rest(row, column);
        // A path that strays by a row forgoes a letter's gain, and may have a gap to pay as well.
        let loss = match free_query_start || free_query_end {
            true => most,
            false => most.max(0) + self.extend * shorter as i64,
        };
        ((most - self.least).max(0) * shorter as i64 / loss.max(1)).min(self.rows as i64) as usize
    }
}

impl Toll {
    fn new(scoring: &Scoring, pair: &Pair<'_>, seeds: &Seeds) -> Option<Self> {
        let mut seed = seed_loss(scoring)?;
        let (matched, open) = (i64::from(scoring.highest), i64::from(scoring.gap_open));
        let (extend, length) = (i64::from(scoring.gap_extend), seeds.length as i64);
        let letter = extend + matched;
        if pair.edges.free_query_end {
            seed = seed.min(matched * length);
        }

        let seeds_and_letters = seeds.occurs.iter().zip(pair.query.chunks(seeds.length));
        let is_missing = |(occurs, letters): (&bool, _)| u32::from(!occurs && is_plain(letters));
        // A long insertion spoils a further seed every `length` letters.
        let long_insertion = 2 * letter - (2 * seed + length - 1) / length;
        let inserted = long_insertion.min(2 * (letter - seed) + open);
        (seed > 0 && inserted >= 0).then(|| Self {
            length: seeds.length,
            missing: sums_from(seeds_and_letters.map(is_missing)),
            seed,
            inserted,
            deleted: 2 * extend.min(open + extend - seed),
            waived: open + if pair.edges.free_query_end { seed } else { 0 },
        })
    }
}

/// The least that a path of DNA loses for each seed in which it has an edit.
pub(super) fn seed_loss(scoring: &Scoring) -> Option<i64> {
    let Substitution::Bases { matched, mismatch } = scoring.substitution else { return None };
    let (open, extend) = (scoring.gap_open, scoring.gap_extend);
    // An inserted letter forgoes its match. Two of them can spoil two seeds.
    Some((matched - mismatch).min(open + extend).min(extend + matched + open / 2).into())
}

/// Whether there is no wildcard, which matches letters other than itself.
pub(super) fn is_plain(letters: &[u8]) -> bool {
    letters.iter().all(|code| code & code.wrapping_sub(1) == 0)
}

/// The sum from each item on, and then 0.
pub(super) fn sums_from<T: Copy + Default + std::ops::AddAssign>(
    items: impl Iterator<Item = T>,
) -> Vec<T> {
    let (mut sums, mut total): (Vec<T>, _) = (items.chain([T::default()]).collect(), T::default());
    for sum in sums.iter_mut().rev() {
        total += *sum;
        *sum = total;
    }
    sums
}
