//! Notices the long pairs of `align` that are similar only on the strand that it did not take.

use swsieve_formats::Batch;

use crate::{
    Error,
    aligner::prune::prefers_reverse,
    params::{Rules, encode::place, query::Queries},
    site::Site,
};

/// A pair with a shorter side has too few seeds to tell.
const LEAST_SIDE: usize = 1000;

#[derive(Default)]
pub(crate) struct Reversed {
    /// The place of the first one's query.
    first: Option<String>,
    pairs: usize,
}

impl Reversed {
    /// Looks at the sites of forward DNA that have under half of the score that they might.
    pub fn among(
        rules: &Rules,
        [queries, targets]: &[Batch; 2],
        sites: &[Site],
    ) -> Result<Self, Error> {
        let (scoring, mut reversed) = (&rules.scoring, Self::default());
        for &Site { query: record, strand, score, .. } in sites {
            let shorter = queries.range(record).len().min(targets.range(record).len());
            let is_poor = 2 * i64::from(score) < shorter as i64 * i64::from(scoring.highest);
            if shorter < LEAST_SIDE || !is_poor {
                continue;
            }
            let query = Queries::new(rules, &[(queries, record..record + 1)])?;
            let mut target = Vec::new();
            rules.encode_targets(targets, record..record + 1, &mut target)?;
            if prefers_reverse(scoring, query.codes(0, strand), &target) {
                reversed.add(Self { first: Some(place(queries, record)), pairs: 1 });
            }
        }
        Ok(reversed)
    }

    pub fn add(&mut self, later: Self) {
        self.first = self.first.take().or(later.first);
        self.pairs += later.pairs;
    }

    pub fn warning(self) -> Option<String> {
        let (first, others) = (self.first?, self.pairs - 1);
        let others =
            if others == 0 { String::new() } else { format!(", and so are {others} more") };
        Some(format!(
            "{first} is like its target on the reverse strand only{others}; align takes the forward \
             strand unless it is given --strand both"
        ))
    }
}
