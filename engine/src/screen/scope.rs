//! Some of a round's targets, which are searched together.

use std::ops::Range;

use super::{part::Part, round::Round, shelf::ShelfKey};
use crate::sieve::Targets;

pub(super) struct Scope {
    /// The places of all their parts, in rising order,
    pub parts: Vec<u32>,
    /// and the codes of each.
    pub codes: Vec<Range<usize>>,
    pub letters: usize,
    pub longest: usize,
    /// Set if it is all of a shelf.
    pub shelf: Option<ShelfKey>,
}

impl Scope {
    pub fn new(round: &Round<'_>, parts: impl Iterator<Item = u32>) -> Self {
        Self::of(&round.parts, parts)
    }

    pub fn of(all: &[Part], parts: impl Iterator<Item = u32>) -> Self {
        let parts: Vec<u32> = parts.collect();
        let codes: Vec<_> = parts.iter().map(|&part| all[part as usize].codes.clone()).collect();
        let lengths = codes.iter().map(Range::len);
        let (letters, longest) = (lengths.clone().sum(), lengths.max().unwrap_or(0));
        Self { parts, codes, letters, longest, shelf: None }
    }

    /// Its targets that meet a condition.
    pub fn narrowed(&self, round: &Round<'_>, keeps: impl Fn(&Part) -> bool) -> Self {
        Self::new(
            round,
            self.parts.iter().copied().filter(|&part| keeps(&round.parts[part as usize])),
        )
    }

    pub fn targets<'a>(&'a self, round: &'a Round<'_>) -> Targets<'a> {
        Targets {
            codes: round.codes(),
            parts: &self.codes,
            letters: self.letters,
            longest: self.longest,
        }
    }
}
