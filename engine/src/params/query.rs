//! Queries, encoded on their strands, and the limits that keep their scores within 32 bits.

use std::ops::Range;

use swsieve_formats::Batch;
use swsieve_proto::{Mode, Strand};

use crate::{
    Error,
    forms::Form,
    params::{
        Rules,
        edits::Edits,
        encode::{encode_records, place},
        scoring::{SCORE_LIMIT, Scoring},
    },
};

/// The most letters in a target that must be held whole.
pub(crate) const LONGEST_WHOLE: u64 = 1 << 26;

pub(crate) struct Queries {
    forward: Vec<u8>,
    /// The reverse complement of all of `forward`. Empty unless that strand is searched.
    reverse: Vec<u8>,
    /// Where each starts in `forward`, and where the last ends.
    starts: Vec<usize>,
    /// Each one's best possible score on either strand.
    perfect: Vec<[i32; 2]>,
}

impl Form for Queries {
    type Key = (Scoring, Option<Edits>, Mode, &'static [Strand]);

    fn bytes(&self) -> usize {
        let each = size_of_val(&self.starts[..]) + size_of_val(&self.perfect[..]);
        self.forward.len() + self.reverse.len() + each
    }
}

impl Queries {
    /// From runs of records, one after the other.
    pub fn new(rules: &Rules, runs: &[(&Batch, Range<usize>)]) -> Result<Self, Error> {
        let scoring = &rules.scoring;
        let (mut forward, mut starts) = (Vec::new(), vec![0]);
        for (batch, records) in runs {
            let (encoding, mut end) = (scoring.query_encoding(batch.fastq), forward.len());
            encode_records(scoring, encoding, batch, records.clone(), &mut forward)?;
            starts.extend(records.clone().map(|record| {
                end += batch.range(record).len();
                end
            }));
        }
        let searched = rules.strands.contains(&Strand::Reverse);
        let reverse = if searched { scoring.reverse_complement(&forward) } else { Vec::new() };
        let mut queries = Self { forward, reverse, starts, perfect: Vec::new() };

        let records = runs.iter().flat_map(|(batch, run)| run.clone().map(move |at| (batch, at)));
        for (query, (batch, record)) in records.enumerate() {
            let best = |strand| scoring.best_possible(queries.codes(query, strand));
            let perfect = [best(Strand::Forward), if searched { best(Strand::Reverse) } else { 0 }];
            let gapped = if rules.mode == Mode::Local { 0 } else { queries.len_of(query) };
            if perfect.into_iter().fold(2 * scoring.gap_cost(gapped), i64::max) > SCORE_LIMIT {
                return Err(too_large(batch, record));
            }
            if let Some(Err(cause)) =
                rules.edits.map(|edits| edits.check_length(queries.len_of(query)))
            {
                return Err(Error::Input(format!("{} {cause}", place(batch, record))));
            }
            queries.perfect.push(perfect.map(|score| score as i32));
        }
        Ok(queries)
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn len_of(&self, query: usize) -> usize {
        self.starts[query + 1] - self.starts[query]
    }

    #[inline]
    pub fn codes(&self, query: usize, strand: Strand) -> &[u8] {
        let (start, end, all) = (self.starts[query], self.starts[query + 1], self.forward.len());
        match strand {
            Strand::Forward => &self.forward[start..end],
            Strand::Reverse => &self.reverse[all - end..all - start],
        }
    }

    /// The best possible score of a query as given.
    pub fn perfect(&self, query: usize) -> i32 {
        self.perfect[query][0]
    }

    /// [`Scoring::span`], for either strand.
    #[inline]
    pub fn span(&self, scoring: &Scoring, query: usize, score: i32) -> usize {
        let [forward, reverse] = self.perfect[query];
        self.len_of(query) + scoring.deletions(i64::from(forward.max(reverse)) - i64::from(score))
    }
}

/// Refuses a target, of which `letters` have been read, that cannot be aligned from end to end.
pub(crate) fn check_global_target(
    rules: &Rules,
    batch: &Batch,
    record: usize,
    letters: u64,
) -> Result<(), Error> {
    if letters > LONGEST_WHOLE {
        return Err(Error::Input(format!(
            "{} has over {LONGEST_WHOLE} letters, the most that the mode global holds in memory; \
             infix finds a whole query in a target of any length",
            place(batch, record)
        )));
    }
    if 2 * rules.scoring.gap_cost(letters as usize) > SCORE_LIMIT {
        return Err(too_large(batch, record));
    }
    Ok(())
}

fn too_large(batch: &Batch, record: usize) -> Error {
    Error::Input(format!(
        "{} is so long that its scores could pass {SCORE_LIMIT}, the most that fits; \
         use smaller scores and gap costs",
        place(batch, record)
    ))
}
