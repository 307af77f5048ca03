//! `mask`: the letters of a query that are kept from matching.

mod dust;
mod seg;

use std::ops::Range;

use swsieve_formats::Batch;
use swsieve_proto::{Mask, Side};

use crate::params::{Rules, encode::place, scoring::Scoring};

/// So many of a run's first query letters are looked at for the warning.
const WATCHED_LETTERS: usize = 1 << 20;
/// Of reads, fewer: DUST could take longer than their search.
const WATCHED_BASES: usize = 1 << 17;

/// The stretches of low complexity, in no order. They may overlap.
pub(crate) fn low_complexity(letters: &[u8], dna: bool) -> Vec<Range<usize>> {
    if dna { dust::find(letters) } else { seg::find(letters) }
}

/// Hides letters of queries behind the code of an unknown one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Masker {
    mask: Mask,
    dna: bool,
    unknown: u8,
}

impl Masker {
    /// `None` if nothing is to be masked.
    pub fn new(mask: Option<Mask>, scoring: &Scoring) -> Result<Option<Self>, String> {
        let Some(mask) = mask.filter(|&mask| mask != Mask::None) else { return Ok(None) };
        let (letter, mut codes) = (if scoring.dna { b"." } else { b"X" }, Vec::new());
        let encoded = scoring.query_encoding(false).encode(letter, &mut codes);
        encoded.map_err(|_| "mask scores letters as X, which the matrix lacks")?;
        Ok(Some(Self { mask, dna: scoring.dna, unknown: codes[0] }))
    }

    pub fn hides_lowercase(&self) -> bool {
        self.mask == Mask::Lowercase
    }

    /// Masks the codes of one query's letters.
    pub fn apply(&self, letters: &[u8], codes: &mut [u8]) {
        if self.hides_lowercase() {
            let lower = letters.iter().zip(codes).filter(|(letter, _)| letter.is_ascii_lowercase());
            lower.for_each(|(_, code)| *code = self.unknown);
        } else {
            for stretch in low_complexity(letters, self.dna) {
                codes[stretch].fill(self.unknown);
            }
        }
    }
}

/// Looks for queries whose E-values would mislead: those of which a third is of low complexity.
pub(crate) struct ComplexityWatch {
    dna: bool,
    letters_left: usize,
    first: Option<String>,
    count: usize,
}

impl ComplexityWatch {
    pub fn new(rules: &Rules) -> Self {
        let dna = rules.scoring.dna || rules.params.translate == Some(Side::Queries);
        let letters_left = match rules.statistics.is_some() && rules.masker.is_none() {
            false => 0,
            true if dna => WATCHED_BASES,
            true => WATCHED_LETTERS,
        };
        Self { dna, letters_left, first: None, count: 0 }
    }

    /// Looks at the run's next queries.
    pub fn look(&mut self, batch: &Batch, records: Range<usize>) {
        for record in records {
            if self.letters_left == 0 {
                return;
            }
            let letters = batch.record(record).letters;
            let seen = &letters[..letters.len().min(self.letters_left)];
            self.letters_left -= seen.len();
            let mut is_low = vec![false; seen.len()];
            low_complexity(seen, self.dna).into_iter().for_each(|low| is_low[low].fill(true));
            let low = is_low.into_iter().filter(|&is_low| is_low).count();
            if low > 0 && 3 * low >= letters.len() {
                self.count += 1;
                self.first.get_or_insert_with(|| {
                    let percent = 100 * low / letters.len();
                    format!("{} is {percent}% of low complexity", place(batch, record))
                });
            }
        }
    }

    pub fn warning(self) -> Option<String> {
        let others = match self.count {
            0 | 1 => String::new(),
            count => format!(" (the first of at least {count} such queries)"),
        };
        Some(format!(
            "{}{others}, so unrelated repeats will get small E-values; set mask to low_complexity",
            self.first?
        ))
    }
}
