//! The held side of a screen, made ready once for all its slices, and for all runs that share it.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
};

use swsieve_formats::Batch;
use swsieve_proto::{Mode, Side, Strand};

use super::{Sizes, Slice};
use crate::{
    Engine, Error, Set, lock,
    params::{
        Rules,
        query::{Query, check_global_target},
        scoring::SCORE_LIMIT,
        share_of,
    },
};

pub(crate) struct Search {
    pub(super) rules: Rules,
    pub(super) sizes: Sizes,
    pub(super) wants_letters: bool,
    pub(super) held: Arc<Batch>,
    pub(super) forms: Arc<crate::forms::Forms>,
    /// The queries, if they are held.
    pub(super) queries: Vec<Sought>,
    /// The targets' codes, if they are held.
    pub(super) target_codes: Option<Arc<Vec<u8>>>,
    /// Cells for each streamed letter.
    pub(super) cells_a_letter: u64,
}

/// A query and the scores that matter for it.
pub(super) struct Sought {
    pub query: Query,
    /// The least score of a hit.
    pub threshold: i32,
    /// The least score that a device must report. `best` needs those that are no hits too.
    pub reported: i32,
    /// The most target letters in an alignment that is reported.
    pub span: usize,
}

/// The least significant score for each query length, which takes a search to find.
pub(super) type Significance = HashMap<usize, i32>;

impl Sought {
    pub fn new(
        rules: &Rules,
        batch: &Batch,
        record: usize,
        known: &mut Significance,
    ) -> Result<Self, Error> {
        let query = Query::new(rules, batch, record)?;
        let Rules { params, scoring, .. } = rules;
        // The score with no target letter aligned, and the least above it.
        let (nothing, floor) = match rules.mode {
            Mode::Infix => (-scoring.gap_cost(query.len()), 1 - scoring.gap_cost(query.len())),
            Mode::Global => (-2 * SCORE_LIMIT, -2 * SCORE_LIMIT),
            _ => (1, 1),
        };
        let perfect = scoring.best_possible(query.codes(Strand::Forward));
        let by_evalue = rules.statistics.as_ref().zip(params.max_evalue.zip(params.db_size));
        let thresholds = [
            params.min_score,
            params.min_fraction.map(|share| share_of(share, perfect as u64) as i32),
            by_evalue.map(|(statistics, (evalue, size))| {
                let least = || statistics.min_score(query.len() as u64, size, evalue);
                *known.entry(query.len()).or_insert_with(least)
            }),
        ];
        let threshold = thresholds.into_iter().flatten().fold(floor as i32, i32::max);
        let reported = if params.best { nothing as i32 } else { threshold };
        let spans = rules.strands.iter().map(|&strand| scoring.span(query.codes(strand), reported));
        Ok(Self { span: spans.max().unwrap_or(0), query, threshold, reported })
    }
}

impl Search {
    /// An equal search that is under way or that the set has kept, or else a new one. Only slices
    /// of one `Search` can share a batch.
    pub fn shared(
        engine: &Engine,
        rules: Rules,
        held: &Set,
        wants_letters: bool,
    ) -> Result<Arc<Self>, Error> {
        let is_equal = |rules: &Rules, other: &Self| {
            other.rules.params == rules.params
                && other.wants_letters == wants_letters
                && (Arc::ptr_eq(&other.held, &held.batch) || other.held == held.batch)
        };
        let mut kept = lock(&held.search);
        if let Some(search) = kept.as_ref().filter(|kept| is_equal(&rules, kept)) {
            return Ok(search.clone());
        }
        let under_way: Vec<Arc<Self>> =
            lock(&engine.searches).iter().filter_map(Weak::upgrade).collect();
        let search = match under_way.into_iter().find(|other| is_equal(&rules, other)) {
            Some(search) => search,
            None => {
                let search = Arc::new(Self::new(rules, engine.sizes, held, wants_letters)?);
                let mut searches = lock(&engine.searches);
                searches.retain(|search| search.strong_count() > 0);
                searches.push(Arc::downgrade(&search));
                search
            }
        };
        Ok(kept.insert(search).clone())
    }

    fn new(rules: Rules, sizes: Sizes, held: &Set, wants_letters: bool) -> Result<Self, Error> {
        let batch = held.batch.clone();
        let (mut queries, mut target_codes, mut letters) = (Vec::new(), None, 0);
        let mut known = Significance::new();
        for record in 0..batch.len() {
            let len = batch.range(record).len() as u64;
            if rules.stream == Side::Targets {
                queries.push(Sought::new(&rules, &batch, record, &mut known)?);
                letters += len;
            } else {
                letters += searched_letters(&rules, &batch, record, len)?;
            }
        }
        if rules.stream == Side::Queries {
            target_codes = Some(held.target_codes(&rules.scoring)?);
        }
        let cells_a_letter = letters * rules.strands.len() as u64;
        Ok(Self {
            rules,
            sizes,
            wants_letters,
            held: batch,
            forms: held.forms.clone(),
            queries,
            target_codes,
            cells_a_letter,
        })
    }

    /// Whether a slice can be searched in one block with those of other runs. A target's leaders
    /// and the bars of `top` belong to one run, and a stored set has its own buffer.
    pub fn can_share(&self, slice: &Slice) -> bool {
        let ranks_streamed_queries = self.rules.params.best && self.rules.stream == Side::Queries;
        let ranks_streamed_targets =
            self.rules.params.top.is_some() && self.rules.stream == Side::Targets;
        slice.resident.is_none() && !ranks_streamed_queries && !ranks_streamed_targets
    }

    /// Whether a long target is searched as it streams by. Otherwise the letters that are
    /// searched wait for its end.
    pub(super) fn searches_unfinished(&self) -> bool {
        self.rules.mode != Mode::Global && self.rules.params.ends.is_none()
    }

    /// How many letters of a long target one slice hands on to the next.
    pub(super) fn overlap(&self) -> usize {
        self.queries.iter().map(|sought| sought.span).max().unwrap_or(0)
    }

    /// Whether the score thresholds keep a site, now that its target's length is known.
    pub(super) fn is_significant(&self, score: i32, query_len: u64, target_len: u64) -> bool {
        let Rules { statistics, params, .. } = &self.rules;
        match (statistics, params.max_evalue, params.db_size) {
            (Some(statistics), Some(most), Some(size)) => {
                statistics.evalue(score, query_len, target_len, size) <= most
            }
            _ => true,
        }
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
    Ok(rules.params.ends.map_or(len, |ends| len.min(2 * u64::from(ends))))
}
