//! The queries of a screen, with the least score of each one's sites.

use std::{collections::HashMap, ops::Range, sync::Arc};

use swsieve_formats::Batch;
use swsieve_proto::Params;

use crate::{
    Error, Set,
    forms::Form,
    params::{Rules, query::Queries},
};

#[derive(Clone)]
pub(super) struct Sought {
    pub queries: Arc<Queries>,
    thresholds: Arc<Thresholds>,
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
        Ok(Self { thresholds: Arc::new(Thresholds::new(rules, &queries)), queries })
    }

    /// From the set's prepared forms.
    pub fn held(rules: &Rules, set: &Set) -> Result<Self, Error> {
        let key = (rules.scoring.clone(), rules.mode, rules.strands);
        let encode = |_: &_| Queries::new(rules, &[(&set.batch, 0..set.batch.len())]);
        let queries = set.forms.get(key, encode)?;
        let work_out = |_: &_| Ok::<_, Error>(Thresholds::new(rules, &queries));
        Ok(Self { thresholds: set.forms.get(rules.params.clone(), work_out)?, queries })
    }

    #[inline]
    pub fn threshold(&self, query: usize) -> i32 {
        self.thresholds.0[query]
    }

    /// The most target letters in any alignment that matters, those of rivals included.
    pub fn longest_span(&self, rules: &Rules) -> usize {
        let span = |query| {
            let rival = rules.params.best.then(|| rules.least_rival(self.queries.len_of(query)));
            self.queries.span(&rules.scoring, query, rival.unwrap_or(self.threshold(query)))
        };
        (0..self.queries.count()).map(span).max().unwrap_or(0)
    }
}
