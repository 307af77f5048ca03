//! The queries of a screen, with the least score of each one's sites.

use std::{collections::HashMap, ops::Range, sync::Arc};

use swsieve_formats::Batch;
use swsieve_proto::Params;

use crate::{
    Error, Set,
    forms::Form,
    params::{Rules, query::Queries, scoring::Scoring},
};

#[derive(Clone)]
pub(super) struct Sought {
    pub queries: Arc<Queries>,
    thresholds: Arc<Thresholds>,
    /// That of the rules, unless gaps are barred: they then cost just too much for any score that
    /// matters, so that lanes stay narrow.
    pub scoring: Arc<Scoring>,
    counts_edits: bool,
}

struct Thresholds(Vec<i32>);

impl Form for Thresholds {
    /// Nearly all of them count, and they are quick to compare.
    type Key = Params;

    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

impl Thresholds {
    fn new(rules: &Rules, queries: &Queries) -> Self {
        // An E-value's threshold takes a search to find, and reads are mostly of one length.
        let mut known = HashMap::new();
        let threshold = |query| {
            let (len, perfect) = (queries.len_of(query), queries.perfect(query));
            *known.entry((len, perfect)).or_insert_with(|| rules.threshold(len, perfect))
        };
        Self((0..queries.count()).map(threshold).collect())
    }
}

impl Sought {
    pub fn streamed(rules: &Rules, runs: &[(&Batch, Range<usize>)]) -> Result<Self, Error> {
        let queries = Arc::new(Queries::new(rules, runs)?);
        Ok(Self::new(rules, Arc::new(Thresholds::new(rules, &queries)), queries))
    }

    /// From the set's prepared forms.
    pub fn held(rules: &Rules, set: &Set) -> Result<Self, Error> {
        let Params { mask, genetic_code, .. } = rules.params;
        let key =
            (rules.scoring.clone(), rules.edits, rules.mode, rules.strands, mask, genetic_code);
        let encode = |_: &_| Queries::new(rules, &[(&set.batch, 0..set.batch.len())]);
        let queries = set.forms.get(key, encode)?;
        let work_out = |_: &_| Ok::<_, Error>(Thresholds::new(rules, &queries));
        Ok(Self::new(rules, set.forms.get(rules.params.clone(), work_out)?, queries))
    }

    fn new(rules: &Rules, thresholds: Arc<Thresholds>, queries: Arc<Queries>) -> Self {
        let (scoring, counts_edits) = (Arc::new(rules.scoring.clone()), rules.edits.is_some());
        let mut sought = Self { queries, thresholds, scoring, counts_edits };
        if !rules.allows_gaps() {
            let loss = |query| sought.bonus(query) - sought.least(rules, query);
            let greatest = (0..sought.queries.count()).map(loss).fold(0, i32::max);
            Arc::make_mut(&mut sought.scoring).gap_open = greatest;
        }
        sought
    }

    /// See [`Rules::bonus`].
    #[inline]
    pub fn bonus(&self, query: usize) -> i32 {
        if self.counts_edits { self.queries.len_of(query) as i32 } else { 0 }
    }

    /// The least score of a query that matters, as a hit or as a rival.
    fn least(&self, rules: &Rules, query: usize) -> i32 {
        let rival = rules.params.best.then(|| rules.least_rival(self.queries.len_of(query)));
        rival.unwrap_or(self.threshold(query))
    }

    #[inline]
    pub fn span(&self, query: usize, score: i32) -> usize {
        self.queries.span(&self.scoring, query, score - self.bonus(query))
    }

    #[inline]
    pub fn threshold(&self, query: usize) -> i32 {
        self.thresholds.0[query]
    }

    /// The most target letters in any alignment that matters, those of rivals included.
    pub fn longest_span(&self, rules: &Rules) -> usize {
        let span = |query| self.span(query, self.least(rules, query));
        (0..self.queries.count()).map(span).max().unwrap_or(0)
    }
}
