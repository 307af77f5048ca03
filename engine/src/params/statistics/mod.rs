//! E-values and bit scores, as BLAST+ computes them without composition adjustments.
//!
//! Logarithms and the like come from `libm`, not the system, so that all machines agree.

pub(crate) mod evalues;
mod nucleotide;
mod protein;
mod tables;
#[cfg(test)]
mod tests;

use std::{f64::consts::LN_2, io::Write};

use libm::{exp, log};
use swsieve_proto::{Hit, Side};

use self::{nucleotide::Nucleotide, protein::Protein};
use crate::params::scoring::{SCORE_LIMIT, Scoring, Substitution};

/// Smaller E-values are given as 0, since numbers near the least float lose their digits.
const LEAST_EVALUE: f64 = 1e-300;

/// The statistics of one scoring's local alignments: `E = K * space * exp(-lambda * score)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Statistics {
    lambda: f64,
    k: f64,
    space: Space,
    /// The side whose lengths count bases, of which three make a letter.
    translated: Option<Side>,
}

/// How the search space allows for alignments that would run over a sequence's end.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Space {
    Protein(Protein),
    Nucleotide(Nucleotide),
}

impl Statistics {
    /// The statistics of a scoring, if NCBI tabulates them.
    pub fn find(scoring: &Scoring) -> Option<Self> {
        let gaps = (scoring.gap_open, scoring.gap_extend);
        match scoring.substitution {
            Substitution::Bases { matched, mismatch } => nucleotide::find(matched, -mismatch, gaps),
            Substitution::Matrix { name: Some("NUC.4.4") } => nucleotide::find(5, 4, gaps),
            Substitution::Matrix { name } => protein::find(name?, gaps, scoring.highest),
        }
    }

    /// As in tblastn and blastx, translated DNA counts as one frame of it, not six.
    pub fn translating(self, translated: Option<Side>) -> Self {
        Self { translated, ..self }
    }

    fn length(&self, side: Side, letters: u64) -> f64 {
        (if self.translated == Some(side) { letters / 3 } else { letters }).max(1) as f64
    }

    /// The score in bits, to one decimal.
    pub fn bit_score(&self, score: i32) -> f64 {
        ((self.lambda * f64::from(score) - log(self.k)) / LN_2 * 10.0).round() / 10.0
    }

    /// The hits of this score that chance would give in `db_size` letters, to three digits.
    pub fn evalue(&self, score: i32, query_len: u64, target_len: u64, db_size: u64) -> f64 {
        let query = self.length(Side::Queries, query_len);
        let [target, db] = [target_len, db_size].map(|len| self.length(Side::Targets, len));
        match self.space {
            Space::Protein(protein) => {
                self.expect(score, protein.area_per_letter(score, query, target) * db)
            }
            Space::Nucleotide(bases) => self.expect(bases.counted(score), bases.space(query, db)),
        }
    }

    /// Sets a hit's `evalue` and `bitscore`.
    pub fn fill(&self, hit: &mut Hit, db_size: u64) {
        hit.evalue = Some(self.evalue(hit.score, hit.query_len, hit.target_len, db_size));
        hit.bitscore = Some(self.bit_score(hit.score));
    }

    /// No hit with at most this E-value scores less, whatever its target's length.
    pub fn min_score(&self, query_len: u64, db_size: u64, max_evalue: f64) -> i32 {
        let (query, db) =
            (self.length(Side::Queries, query_len), self.length(Side::Targets, db_size));
        match self.space {
            Space::Protein(protein) => first_score(|score| {
                self.expect(score, protein.least_area_per_letter(score, query) * db) <= max_evalue
            }),
            Space::Nucleotide(bases) => {
                let space = bases.space(query, db);
                first_score(|score| self.expect(bases.counted(score), space) <= max_evalue)
            }
        }
    }

    fn expect(&self, score: i32, space: f64) -> f64 {
        // In logarithms, as the last factor alone may underflow. A negative score counts as 0.
        let evalue = exp(log(self.k * space) - self.lambda * f64::from(score.max(0)));
        if evalue >= LEAST_EVALUE { three_digits(evalue) } else { 0.0 }
    }
}

/// The least positive score that passes, given that all higher ones pass too.
fn first_score(passes: impl Fn(i32) -> bool) -> i32 {
    let (mut failing, mut passing) = (0, 64);
    while i64::from(passing) < SCORE_LIMIT && !passes(passing) {
        (failing, passing) = (passing, 2 * passing);
    }
    while passing - failing > 1 {
        let middle = failing.midpoint(passing);
        *(if passes(middle) { &mut passing } else { &mut failing }) = middle;
    }
    passing
}

/// The float nearest to the number's first three digits, which therefore prints as just those.
fn three_digits(number: f64) -> f64 {
    let mut text = [b' '; 16];
    let written = write!(&mut text[..], "{number:.2e}").ok();
    written.and_then(|()| str::from_utf8(&text).ok()?.trim_end().parse().ok()).unwrap_or(number)
}
