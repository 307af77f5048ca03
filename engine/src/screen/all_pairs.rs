//! `all_pairs`: one set against itself.
//!
//! It is a plain screen with the set on both sides, in which a round leaves out the held records
//! that none of its own is paired with, and then drops the few pairs that are not wanted.

use std::{ops::Range, ptr};

use swsieve_formats::Batch;
use swsieve_proto::Params;

use super::{Streamed, candidate::Candidate, round::Round};
use crate::{Error, Set, params::Rules};

/// A slice is scored against itself in full. With so many slices, that wastes 1 part in as many.
const LEAST_SLICES: usize = 32;

pub(super) fn check_sides(
    asked: &Params,
    held: &Set,
    streamed: &Streamed<'_>,
) -> Result<(), Error> {
    match streamed {
        Streamed::Set(set) if ptr::eq(held, &***set) => Ok(()),
        _ if !asked.all_pairs => Ok(()),
        _ => Err(Error::Params(
            "all_pairs screens the queries against themselves: give no targets".into(),
        )),
    }
}

/// Whether each pair comes once. With `top`, each record ranks all the others.
fn is_triangle(rules: &Rules) -> bool {
    rules.params.all_pairs && rules.params.top.is_none()
}

/// The most letters in a slice of the set.
pub(super) fn most_letters(rules: &Rules, set: &Batch) -> usize {
    if is_triangle(rules) { set.letters().len() / LEAST_SLICES } else { usize::MAX }
}

/// The cells of the pairs that some records of the set are the targets of.
pub(super) fn cells(rules: &Rules, set: &Batch, records: Range<usize>) -> u64 {
    let most_searched = rules.params.ends.map_or(usize::MAX, |ends| 2 * ends as usize);
    let of_target = |own: Range<usize>| {
        let queries = if is_triangle(rules) { own.start } else { set.letters().len() - own.len() };
        (own.len().min(most_searched) as u64)
            .saturating_mul((queries * rules.strand_count()) as u64)
    };
    records.map(|record| of_target(set.range(record))).fold(0, u64::saturating_add)
}

impl Round<'_> {
    /// The queries and the parts that are in any wanted pair.
    pub fn paired(&self) -> (Range<usize>, Range<usize>) {
        let (queries, parts) = (self.queries().count(), self.parts.len());
        if !is_triangle(self.rules) {
            (0..queries, 0..parts)
        } else if self.rules.holds_queries() {
            (0..(self.first_streamed + self.targets()).saturating_sub(1), 0..parts)
        } else {
            (
                0..queries,
                self.parts.partition_point(|part| part.target <= self.first_streamed)..parts,
            )
        }
    }

    pub fn drop_unpaired(&self, candidates: &mut Vec<Candidate>) {
        if self.rules.params.all_pairs {
            let (first_query, first_target) = self.rules.swap_sides((0, self.first_streamed));
            candidates.retain(|one| {
                let (query, target) = (first_query + one.query(), first_target + one.target());
                query < target || (query > target && !is_triangle(self.rules))
            });
        }
    }
}
