//! Queries, encoded on their strands, and the limits that keep their scores within 32 bits.

use std::ops::Range;

use swsieve_formats::Batch;
use swsieve_proto::{Mask, Mode, Side, Strand};

use crate::{
    Error,
    forms::Form,
    params::{
        Rules,
        edits::Edits,
        encode::{encode_records, place},
        n_runs::mask_long_runs,
        scoring::{SCORE_LIMIT, Scoring},
        translation::place_of,
    },
    reading::Reading,
};

/// The most letters in a target that must be held whole.
pub(crate) const LONGEST_WHOLE: u64 = 1 << 26;

pub(crate) struct Queries {
    forward: Vec<u8>,
    /// The reverse complement of all of `forward`. Empty unless that strand is searched.
    reverse: Vec<u8>,
    /// If so, `forward` and `reverse` both hold, in each query's place, that strand's frames.
    are_translated: bool,
    /// Where each starts in `forward`, and where the last ends.
    starts: Vec<usize>,
    /// Each one's best possible score on either strand.
    perfect: Vec<[i32; 2]>,
}

impl Form for Queries {
    /// The last is the genetic code.
    type Key = (Scoring, Option<Edits>, Mode, &'static [Reading], Option<Mask>, Option<u32>);

    fn bytes(&self) -> usize {
        let each = size_of_val(&self.starts[..]) + size_of_val(&self.perfect[..]);
        self.forward.len() + self.reverse.len() + each
    }
}

impl Queries {
    /// From runs of records, one after the other.
    pub fn new(rules: &Rules, runs: &[(&Batch, Range<usize>)]) -> Result<Self, Error> {
        let scoring = &rules.scoring;
        let (translation, masker) = (rules.translation_of(Side::Queries), rules.masker.as_ref());
        let (mut forward, mut reverse, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for (batch, records) in runs {
            let mut end = forward.len();
            match translation {
                Some(translation) => {
                    let strands = [&mut forward, &mut reverse];
                    translation.read_records(batch, records.clone(), masker, strands)?;
                }
                None => {
                    for (records, fastq) in batch.kinds(records.clone()) {
                        let encoding = scoring.query_encoding(fastq);
                        encode_records(scoring, encoding, batch, records, &mut forward)?;
                    }
                }
            }
            for letters in records.clone().map(|record| &batch.letters()[batch.range(record)]) {
                if let (Some(masker), None) = (masker, translation) {
                    masker.apply(letters, &mut forward[end..][..letters.len()]);
                }
                end += letters.len();
                starts.push(end);
            }
        }
        mask_long_runs(scoring, &mut forward, &starts);
        let searched = rules.strands.contains(&Reading::REVERSE);
        if searched {
            reverse = scoring.reverse_complement(&forward);
        }
        let are_translated = translation.is_some();
        let mut queries = Self { forward, reverse, are_translated, starts, perfect: Vec::new() };

        let records = runs.iter().flat_map(|(batch, run)| run.clone().map(move |at| (batch, at)));
        for (query, (batch, record)) in records.enumerate() {
            let best = |strand| scoring.best_possible(queries.codes(query, strand));
            let perfect = if are_translated {
                [rules.strands.iter().copied().map(best).max().unwrap_or(0); 2]
            } else {
                [best(Reading::FORWARD), if searched { best(Reading::REVERSE) } else { 0 }]
            };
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

    /// Of all of them, on one strand.
    pub fn letters(&self) -> usize {
        self.forward.len()
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// A query's length as given.
    #[inline]
    pub fn len_of(&self, query: usize) -> usize {
        self.starts[query + 1] - self.starts[query]
    }

    /// The length of a query's longest probe.
    #[inline]
    pub fn rows_of(&self, query: usize) -> usize {
        if self.are_translated { self.len_of(query) / 3 } else { self.len_of(query) }
    }

    /// A query's probes. A frame with no codon is none.
    pub fn probes(&self, rules: &Rules, query: usize) -> impl Iterator<Item = (Reading, &[u8])> {
        let all = rules.strands.iter().map(move |&reading| (reading, self.codes(query, reading)));
        all.filter(|(_, codes)| !codes.is_empty())
    }

    #[inline]
    pub fn codes(&self, query: usize, reading: Reading) -> &[u8] {
        let (start, end, all) = (self.starts[query], self.starts[query + 1], self.forward.len());
        if self.are_translated {
            let is_forward = reading.strand == Strand::Forward;
            let frames = if is_forward { &self.forward } else { &self.reverse };
            return &frames[start..][place_of(reading, end - start)];
        }
        match reading.of_query().strand {
            Strand::Forward => &self.forward[start..end],
            Strand::Reverse => &self.reverse[all - end..all - start],
        }
    }

    /// The best possible score of a query as given, or of its best frame.
    pub fn perfect(&self, query: usize) -> i32 {
        self.perfect[query][0]
    }

    /// [`Scoring::span`], for either strand.
    #[inline]
    pub fn span(&self, scoring: &Scoring, query: usize, score: i32) -> usize {
        let [forward, reverse] = self.perfect[query];
        self.rows_of(query) + scoring.deletions(i64::from(forward.max(reverse)) - i64::from(score))
    }
}

/// Refuses a target, of which `letters` have been read, that cannot be aligned from end to end.
pub(crate) fn check_global_target(
    rules: &Rules,
    batch: &Batch,
    record: usize,
    letters: u64,
) -> Result<(), Error> {
    check_held("the mode global", batch, record, letters).map_err(|error| {
        Error::Input(format!("{error}; infix finds a whole query in a target of any length"))
    })?;
    if 2 * rules.scoring.gap_cost(letters as usize) > SCORE_LIMIT {
        return Err(too_large(batch, record));
    }
    Ok(())
}

/// Refuses a target, of which `letters` have been read, that is too long for a parameter to hold.
pub(crate) fn check_held(
    name: &str,
    batch: &Batch,
    record: usize,
    letters: u64,
) -> Result<(), Error> {
    if letters > LONGEST_WHOLE {
        return Err(Error::Input(format!(
            "{} has over {LONGEST_WHOLE} letters, the most that {name} holds in memory",
            place(batch, record)
        )));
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
