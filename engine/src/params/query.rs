//! A query, encoded on its strands, and the limits that keep its scores within 32 bits.

use swsieve_formats::Batch;
use swsieve_proto::{Mode, Strand};

use crate::{
    Error,
    params::{
        Rules,
        encode::{encode_records, place},
        scoring::SCORE_LIMIT,
    },
};

/// The most letters in a target that must be held whole.
pub(crate) const LONGEST_WHOLE: u64 = 1 << 26;

pub(crate) struct Query {
    forward: Vec<u8>,
    /// Empty unless that strand is searched.
    reverse: Vec<u8>,
}

impl Query {
    pub fn new(rules: &Rules, batch: &Batch, record: usize) -> Result<Self, Error> {
        let scoring = &rules.scoring;
        let mut forward = Vec::new();
        encode_records(
            scoring,
            scoring.query_encoding(batch.fastq),
            batch,
            record..record + 1,
            &mut forward,
        )?;
        let searched = rules.strands.contains(&Strand::Reverse);
        let reverse = if searched { scoring.reverse_complement(&forward) } else { Vec::new() };

        let highest = scoring.best_possible(&forward).max(scoring.best_possible(&reverse));
        let deepest =
            if rules.mode == Mode::Local { 0 } else { 2 * scoring.gap_cost(forward.len()) };
        if highest.max(deepest) > SCORE_LIMIT {
            return Err(too_large(batch, record));
        }
        Ok(Self { forward, reverse })
    }

    pub fn codes(&self, strand: Strand) -> &[u8] {
        match strand {
            Strand::Forward => &self.forward,
            Strand::Reverse => &self.reverse,
        }
    }

    pub fn len(&self) -> usize {
        self.forward.len()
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
