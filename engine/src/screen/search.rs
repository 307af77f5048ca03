//! The held side of a screen, made ready once for all its slices, and for all runs that share it.

use std::sync::{Arc, Mutex, Weak};

use swsieve_formats::Batch;
use swsieve_proto::{Mode, Side};

use super::{frames::target_codes, part::Part, shelf::Shelf, sizes::Sizes, sought::Sought};
use crate::{
    Error, Set, lock,
    params::{
        Rules,
        query::{check_global_target, check_held},
    },
    schedule::cost::Size,
};

pub(crate) struct Search {
    pub(super) rules: Rules,
    pub(super) sizes: Sizes,
    pub(super) wants_letters: bool,
    pub(super) set: Arc<Set>,
    pub(super) held: Held,
    /// The parts of held targets, if their set keeps them. `held` then has none.
    pub(super) shelf: Option<Arc<Shelf>>,
    /// What each streamed record is scored against, with strands counted.
    pub(super) size: Size,
    /// How many letters of a long target one slice hands on to the next.
    pub(super) overlap: usize,
}

pub(super) enum Held {
    Queries(Sought),
    Targets { codes: Arc<Vec<u8>>, parts: Vec<Part> },
}

/// The searches of the runs under way. Only slices of one [`Search`] can share a round.
pub(crate) struct Searches {
    pub(super) sizes: Sizes,
    under_way: Mutex<Vec<Weak<Search>>>,
}

impl Searches {
    pub fn new(sizes: Sizes) -> Self {
        Self { sizes, under_way: Mutex::default() }
    }

    /// An equal search that is under way, or else a new one.
    pub(super) fn join(
        &self,
        rules: Rules,
        set: &Arc<Set>,
        wants_letters: bool,
    ) -> Result<Arc<Search>, Error> {
        let is_equal = |other: &Arc<Search>| {
            other.rules.params == rules.params
                && other.wants_letters == wants_letters
                && (Arc::ptr_eq(&other.set, set) || other.set.batch == set.batch)
        };
        let under_way: Vec<_> = lock(&self.under_way).iter().filter_map(Weak::upgrade).collect();
        if let Some(search) = under_way.into_iter().find(is_equal) {
            return Ok(search);
        }
        let search = Arc::new(Search::new(rules, self.sizes, set.clone(), wants_letters)?);
        let mut under_way = lock(&self.under_way);
        under_way.retain(|search| search.strong_count() > 0);
        under_way.push(Arc::downgrade(&search));
        Ok(search)
    }
}

impl Search {
    fn new(rules: Rules, sizes: Sizes, set: Arc<Set>, wants_letters: bool) -> Result<Self, Error> {
        let (batch, records) = (&set.batch, 0..set.batch.len());
        let is_shelved = !rules.holds_queries() && Shelf::suits(&set, &rules, sizes);
        let shelf = is_shelved.then(|| Shelf::of(&set, &rules, records.clone()));
        let (held, letters, overlap) = if rules.holds_queries() {
            let sought = Sought::held(&rules, &set)?;
            let bases = if rules.params.translate == Some(Side::Targets) { 3 } else { 1 };
            let overlap = bases * sought.longest_span(&rules);
            (Held::Queries(sought), batch.letters().len() as u64, overlap)
        } else if let Some(shelf) = &shelf {
            let codes = target_codes(&set, &rules)?;
            (Held::Targets { codes, parts: Vec::new() }, shelf.scope.letters as u64, 0)
        } else {
            let searched = |at| searched_letters(&rules, batch, at, batch.range(at).len() as u64);
            let letters = records.clone().map(searched).sum::<Result<_, _>>()?;
            let parts = Part::of_records(&rules, batch, records);
            (Held::Targets { codes: target_codes(&set, &rules)?, parts }, letters, 0)
        };
        let size = Size { records: batch.len() as u64, letters }.times(rules.strand_count());
        Ok(Self { rules, sizes, wants_letters, set, held, shelf, size, overlap })
    }

    /// Whether a long target is searched as it streams by. Otherwise the letters that are
    /// searched wait for its end.
    pub(super) fn searches_unfinished(&self) -> bool {
        self.rules.mode != Mode::Global
            && self.rules.params.ends.is_none()
            && !self.rules.params.circular
            && self.rules.adapters.is_none()
    }

    /// How many times as large as usual its slices are.
    pub(super) fn enlargement(&self, sizes: Sizes) -> usize {
        let has_top = self.ranks_streamed() && self.rules.holds_queries();
        if has_top && !self.rules.scoring.dna { sizes.under_top } else { 1 }
    }

    /// Whether the quota is one of each held record, so that a run's slices compete for it.
    pub(super) fn ranks_streamed(&self) -> bool {
        self.rules.quota().is_some_and(|quota| Some(quota.side) != self.rules.params.stream)
    }
}

/// How many of a target's `len` letters are searched. Refuses one that is too long for the mode.
pub(super) fn searched_letters(
    rules: &Rules,
    batch: &Batch,
    record: usize,
    len: u64,
) -> Result<u64, Error> {
    if rules.mode == Mode::Global {
        check_global_target(rules, batch, record, len)?;
    }
    if rules.params.circular {
        check_held("circular", batch, record, len)?;
    }
    if rules.adapters.is_some() {
        check_held("adapter", batch, record, len)?;
    }
    Ok(rules.params.ends.map_or(len, |ends| len.min(2 * u64::from(ends))))
}
