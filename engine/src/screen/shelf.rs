//! Runs of a stored set's records, made ready once for all the screens of them.
//!
//! A GPU scores one query against 500,000 proteins in less time than it takes to list them. So a set
//! keeps its lists, and its slices start at round numbers, which lets screens of any size share them.

use std::{convert::Infallible, ops::Range, sync::Arc};

use swsieve_proto::{Mode, Side};

use super::{part::Part, scope::Scope, sizes::Sizes};
use crate::{
    Set,
    forms::Form,
    params::{Rules, encode::letters_of, query::check_global_target},
};

/// The parts of consecutive records, and the scope of them all.
pub(super) struct Shelf {
    pub parts: Vec<Part>,
    pub scope: Scope,
}

/// Its records, and `ends`.
pub(super) type ShelfKey = (Range<usize>, Option<u32>);

impl Form for Shelf {
    type Key = ShelfKey;

    fn bytes(&self) -> usize {
        self.parts.len() * (size_of::<Part>() + size_of::<u32>() + size_of::<Range<usize>>())
    }
}

/// The length of a set's longest record.
struct Longest(u64);

impl Form for Longest {
    type Key = ();

    fn bytes(&self) -> usize {
        0
    }
}

impl Longest {
    fn of(set: &Set) -> u64 {
        let lengths = (0..set.batch.len()).map(|record| set.batch.range(record).len() as u64);
        let Ok(longest) =
            set.forms.get((), |()| Ok::<_, Infallible>(Self(lengths.fold(0, u64::max))));
        longest.0
    }
}

impl Shelf {
    /// Whether the set is worth it, and each round's parts are all its records' own.
    pub fn suits(set: &Set, rules: &Rules, sizes: Sizes) -> bool {
        let may_be_global = |longest| check_global_target(rules, &set.batch, 0, longest).is_ok();
        set.batch.len() >= sizes.least_shelved
            && (rules.mode != Mode::Global || may_be_global(Longest::of(set)))
            && rules.translation_of(Side::Targets).is_none()
            && rules.adapters.is_none()
            && !rules.params.circular
            && !rules.params.all_pairs
    }

    pub fn of(set: &Set, rules: &Rules, records: Range<usize>) -> Arc<Self> {
        let Ok(shelf) = set.forms.get((records, rules.params.ends), |key: &ShelfKey| {
            let parts = Part::of_records(rules, &set.batch, key.0.clone());
            let scope = Scope::of(&parts, 0..parts.len() as u32);
            Ok::<_, Infallible>(Self { parts, scope: Scope { shelf: Some(key.clone()), ..scope } })
        });
        shelf
    }

    /// The longest run from `start` on within these limits, of a power of two of records that divides
    /// `start`; or the rest of the set, if that is shorter. It has at least one record.
    pub fn records(
        set: &Set,
        start: usize,
        most_records: usize,
        most_letters: usize,
    ) -> Range<usize> {
        let run = |power: u32| start..set.batch.len().min(start + (1 << power));
        let longest = start.trailing_zeros().min(set.batch.len().next_power_of_two().ilog2());
        let fits = |run: &Range<usize>| {
            run.len() <= most_records && letters_of(&set.batch, run).len() <= most_letters
        };
        (1..=longest).rev().map(run).find(fits).unwrap_or(run(0))
    }
}
