//! blastn's statistics: the length of a typical chance alignment comes off both sides.

use libm::log;

use super::{Space, Statistics, tables::BASES};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Nucleotide {
    k: f64,
    /// That length is `slope * log(K * space) + intercept`.
    slope: f64,
    intercept: f64,
    /// Scores are rounded down to a multiple of this.
    step: i32,
}

pub(super) fn find(matched: i32, penalty: i32, (open, extend): (i32, i32)) -> Option<Statistics> {
    // Scores that are a multiple of tabulated ones give the same alignments.
    let (bases, scale) = BASES.iter().find_map(|bases| {
        let scale = matched / bases.matched;
        let scaled = (bases.matched * scale, bases.penalty.checked_mul(scale)?);
        (scale > 0 && scaled == (matched, penalty)).then_some((bases, scale))
    })?;
    let step = if bases.even_only { scale.checked_mul(2)? } else { 1 };
    let scale = f64::from(scale);
    let (open, extend) = (f64::from(open) / scale, f64::from(extend) / scale);
    let (least_open, least_extend, ungapped) = bases.ungapped;
    let row = bases.rows.iter().find(|row| (f64::from(row.0), row.1) == (open, extend));
    let is_ungapped = open >= least_open.into() && extend >= least_extend.into();
    let [lambda, k, alpha, beta] = row.map(|row| row.2).or(is_ungapped.then_some(ungapped))?;
    let nucleotide = Nucleotide { k, slope: alpha / lambda, intercept: beta, step };
    Some(Statistics {
        lambda: lambda / scale,
        k,
        space: Space::Nucleotide(nucleotide),
        translated: None,
    })
}

impl Nucleotide {
    /// The score that counts for the E-value.
    pub fn counted(&self, score: i32) -> i32 {
        score - score % self.step
    }

    /// The search space, with the targets taken as one sequence.
    pub fn space(&self, query: f64, db: f64) -> f64 {
        let space = |length: f64| (query - length) * (db - length);
        let fits = |length: f64| {
            let expected = self.k * space(length);
            length < query.min(db)
                && expected > query.max(db)
                && length <= self.slope * log(expected) + self.intercept
        };
        // The longest whole length that fits: the space shrinks as the length grows.
        let mut length = 0.0;
        for bit in (0..10).rev().map(|bit| f64::from(1 << bit)) {
            if fits(length + bit) {
                length += bit;
            }
        }
        space(length)
    }
}
