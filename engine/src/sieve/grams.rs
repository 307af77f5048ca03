//! The bound by counting: a wanted alignment leaves so many of a probe's runs of q letters, its
//! q-grams, intact. The target then holds them on nearly one diagonal.
//!
//! A read of 150 has 140 grams of 11. A mismatch spoils at most 11, so 12 of them leave 8.

use swsieve_proto::Side;

use super::{Sieve, pieces::Word, probes::Shape};
use crate::params::{Rules, scoring::Substitution};

/// What `min_identity` and `min_coverage` ask of a kept alignment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    /// The least share of its columns that match,
    share: f64,
    /// and of the query's letters that it holds.
    coverage: f64,
}

impl Identity {
    pub fn of(rules: &Rules) -> Option<Self> {
        // Identity is reported, and compared, to four decimals.
        let share = rules.params.min_identity? - 0.000_050_1;
        let coverage = rules.params.min_coverage.unwrap_or(0.0);
        // Frames are sifted each on its own, and a pair's best site may lie in another.
        (share > 0.5 && rules.translation_of(Side::Queries).is_none())
            .then_some(Self { share, coverage })
    }

    /// The most columns that do not match, beside so many that do.
    pub(super) fn most_errors(&self, matches: usize) -> usize {
        (matches as f64 * (1.0 - self.share) / self.share) as usize
    }
}

/// Why a count of grams holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Basis {
    Score,
    Identity,
}

impl Sieve<'_> {
    /// How many of its grams any wanted alignment leaves intact, if all letters are common ones.
    pub(super) fn least_intact(&self, shape: Shape, letters: usize, basis: Basis) -> i64 {
        let least = match (basis, self.identity) {
            (Basis::Score, _) => self.intact_by_score(shape, letters as i64),
            (Basis::Identity, Some(identity)) => {
                self.intact_by_identity(identity, shape, letters as i64)
            }
            (Basis::Identity, None) => 0,
        };
        #[cfg(test)]
        let least =
            least + i64::from(least > 0 && self.fault == Some(super::tests::Fault::Count(basis)));
        least
    }

    /// No path spoils more for its loss than the step that spoils most for its own.
    fn intact_by_score(&self, shape: Shape, q: i64) -> i64 {
        let (mismatch, clip) = self.letters.least_losses;
        let (open, extend) = (self.scoring.gap_open, self.scoring.gap_extend);
        let steps = [
            (q, mismatch),
            (q - 1, open + extend),
            (q, open + extend + clip),
            // A gap's further letters, and clipped ones.
            (1, if self.clips() { clip } else { extend + clip }),
        ];
        let spoilt = |(grams, loss): (i64, i32)| match loss {
            0 => i64::from(shape.len),
            _ if loss > shape.loss => 0,
            _ => grams * i64::from(shape.loss) / i64::from(loss),
        };
        i64::from(shape.len) - q + 1 - steps.into_iter().map(spoilt).fold(0, i64::max)
    }

    /// E errors cut M matches into at most E + 1 runs, each of which has q - 1 fewer grams than letters.
    fn intact_by_identity(&self, identity: Identity, shape: Shape, q: i64) -> i64 {
        let (scoring, len, threshold) =
            (self.scoring, f64::from(shape.len), f64::from(shape.threshold));
        let covered = if self.clips() { identity.coverage * len } else { len };
        let least_matches = |errors: usize| {
            let (count, highest) = (errors as f64, f64::from(scoring.highest));
            let by_score = match scoring.substitution {
                _ if highest <= 0.0 => 0.0,
                Substitution::Bases { mismatch, .. } => {
                    let lost = (count * f64::from(-mismatch)).min(scoring.gap_cost(errors) as f64);
                    (threshold + lost) / highest
                }
                Substitution::Matrix { .. } => threshold / highest - count,
            };
            let by_share = count * identity.share / (1.0 - identity.share);
            (by_score.max(by_share).max(covered - count) - 1e-6).ceil() as i64
        };
        let errors = 0..=identity.most_errors(shape.len as usize);
        let possible = errors.map(|errors| (errors as i64, least_matches(errors)));
        let possible = possible.filter(|&(_, matches)| matches <= shape.len.into());
        let intact = possible.map(|(errors, matches)| matches - (q - 1) * (errors + 1));
        intact.min().unwrap_or(shape.len.into())
    }

    /// Appends a probe's grams of common letters. Gives how many others could have been intact.
    pub(super) fn grams(
        &self,
        codes: &[u8],
        letters: usize,
        basis: Basis,
        words: &mut Vec<Word>,
    ) -> i64 {
        let (bits, earlier) = (self.letters.bits, words.len());
        let (mask, mut classes, mut run) = (u32::MAX >> (32 - bits * letters as u32), 0, 0);
        let mut unmatched = false;
        words.reserve(codes.len());
        for (end, &code) in (1..).zip(codes) {
            let own = self.letters.own[usize::from(code) % self.letters.own.len()];
            classes = classes << bits | u32::from(own.unwrap_or(0));
            run = if own.is_some() { run + 1 } else { 0 };
            unmatched |= own.is_none() && code != 0;
            if run >= letters {
                words.push(Word {
                    classes: classes & mask,
                    letters: letters as u32,
                    row: end - letters as u32,
                });
            }
        }
        // An uncalled base is in no run of matches.
        let is_free = basis == Basis::Identity && self.letters.losses.are_bases && !unmatched;
        if is_free {
            0
        } else {
            ((codes.len() + 1).saturating_sub(letters) - (words.len() - earlier)) as i64
        }
    }

    /// How far apart the diagonals of one wanted alignment lie at most, in parts of up to so many letters.
    pub(super) fn spread(&self, shape: Shape, basis: Basis, longest: usize) -> usize {
        let identity = self.identity.filter(|_| basis == Basis::Identity);
        let errors = identity.map(|identity| identity.most_errors(longest.min(shape.len as usize)));
        self.slack(shape.loss).min(errors.unwrap_or(usize::MAX))
    }
}
