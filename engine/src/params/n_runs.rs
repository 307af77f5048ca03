//! N in a DNA query: a wildcard in a short run, as in a primer or a UMI, and unknown sequence in a
//! long one, as in a scaffold.

use std::ops::Range;

use swsieve_formats::Batch;

use super::{
    Rules,
    encode::place,
    scoring::{SCORE_LIMIT, Scoring},
};

const LONGEST_WILDCARD_RUN: usize = 32;

/// The code of a query's N, and that of a letter that matches nothing, if they differ.
fn codes(scoring: &Scoring) -> Option<[u8; 2]> {
    let mut codes = Vec::new();
    scoring.query_encoding(false).encode(b"N.", &mut codes).ok().filter(|()| scoring.dna)?;
    <[u8; 2]>::try_from(codes).ok().filter(|[n, unknown]| n != unknown)
}

/// Makes the long runs of N match nothing. `starts` holds where each query starts, and the last ends.
pub(crate) fn mask_long_runs(scoring: &Scoring, all: &mut [u8], starts: &[usize]) {
    let Some([n, unknown]) = codes(scoring).filter(|[n, _]| all.contains(n)) else { return };
    for query in starts.windows(2) {
        let runs = all[query[0]..query[1]].chunk_by_mut(|a, b| a == b);
        runs.filter(|run| run[0] == n && run.len() > LONGEST_WILDCARD_RUN)
            .for_each(|run| run.fill(unknown));
    }
}

/// Looks for a query whose wildcard Ns would mislead.
pub(crate) struct WildcardWatch<'a> {
    rules: &'a Rules,
    /// The code of N and what one earns, if that is anything.
    wildcard: Option<(u8, i64)>,
    /// The first query whose Ns earn half of its threshold, described.
    meets_threshold: Option<String>,
    /// The first query with any.
    first: Option<String>,
}

impl<'a> WildcardWatch<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        let earns = |n| rules.scoring.best_possible(&[n]) + i64::from(rules.bonus(1));
        let wildcard = codes(&rules.scoring).map(|[n, _]| (n, earns(n))).filter(|n| n.1 > 0);
        // An adapter's Ns earn it no edits.
        let wildcard = wildcard.filter(|_| rules.adapters.is_none());
        Self { rules, wildcard, meets_threshold: None, first: None }
    }

    pub fn look(&mut self, batch: &Batch, records: Range<usize>) {
        let Some((n, each)) = self.wildcard else { return };
        let (rules, scoring, params) = (self.rules, &self.rules.scoring, &self.rules.params);
        let has_threshold = params.min_score.is_some()
            || params.min_fraction.or(params.max_evalue).is_some()
            || rules.edits.is_some();
        // In a read, N is an uncalled base.
        for record in batch.kinds(records).filter(|(_, fastq)| !fastq).flat_map(|(run, _)| run) {
            if self.meets_threshold.is_some() || (self.first.is_some() && !has_threshold) {
                return;
            }
            let (letters, mut codes) = (&batch.letters()[batch.range(record)], Vec::new());
            // Without an early exit, this vectorises. A bad letter is reported where it is scored.
            if !letters.iter().fold(false, |found, letter| found | (letter | 0x20 == b'n'))
                || scoring.query_encoding(false).encode(letters, &mut codes).is_err()
            {
                continue;
            }
            mask_long_runs(scoring, &mut codes, &[0, letters.len()]);
            let count = codes.iter().filter(|&&code| code == n).count() as i64;
            if count == 0 {
                continue;
            }
            self.first.get_or_insert_with(|| place(batch, record));
            let perfect = scoring.best_possible(&codes).min(SCORE_LIMIT) as i32;
            let (earned, threshold) = (count * each, rules.threshold(letters.len(), perfect));
            if has_threshold && threshold > 0 && 2 * earned >= i64::from(threshold) {
                self.meets_threshold = Some(format!(
                    "{} has {count} Ns, which match any base and alone earn {earned} of its \
                     threshold of {threshold}, so chance will give it hits",
                    place(batch, record)
                ));
            }
        }
    }

    /// One for the whole run.
    pub fn warning(self) -> Option<String> {
        let evalues = "E-values count each such N as a match, and can be far below blastn's";
        let cause = match (self.meets_threshold, self.rules.statistics.is_some()) {
            (Some(cause), true) => format!("{cause}; {evalues}"),
            (Some(cause), false) => cause,
            (None, true) => format!("{} has an N that matches any base; {evalues}", self.first?),
            (None, false) => return None,
        };
        Some(format!("{cause}. With no_wildcards (--no-wildcards), N matches nothing"))
    }
}
