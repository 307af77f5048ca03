//! The finite-size correction of Park, Sheetlin, Ma, Madden and Spouge.
//!
//! The length of a chance alignment is normal, with a mean and a variance that are linear in its
//! score. What counts of a sequence is the part where such an alignment can start.

use std::f64::consts::{SQRT_2, TAU};

use libm::{erfc, exp};

use super::{Space, Statistics, tables::MATRICES};

/// The ratio of one target length to the next in the search for the least area.
const LENGTH_STEP: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Protein {
    mean: Linear,
    variance: Linear,
    covariance: Linear,
    /// The most that one letter scores.
    highest: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Linear {
    slope: f64,
    intercept: f64,
    floor: f64,
}

impl Linear {
    fn at(self, score: i32) -> f64 {
        (self.slope * f64::from(score) + self.intercept).max(self.floor)
    }
}

pub(super) fn find(name: &str, gaps: (i32, i32), highest: i32) -> Option<Statistics> {
    let matrix = MATRICES.iter().find(|matrix| matrix.name == name)?;
    let (open, extend, values) = matrix.rows.iter().find(|row| (row.0, row.1) == gaps)?;
    let [lambda, k, a, alpha, sigma] = *values;
    let linear = |slope: f64, ungapped: f64, floor| Linear {
        slope,
        intercept: 2.0 * f64::from(open + extend) * (ungapped - slope),
        floor,
    };
    let protein = Protein {
        mean: linear(a, matrix.ungapped_a, f64::MIN),
        variance: linear(alpha, matrix.ungapped_alpha, 2.0 * alpha / lambda),
        covariance: linear(sigma, matrix.ungapped_alpha, 2.0 * sigma / lambda),
        highest: highest.into(),
    };
    Some(Statistics { lambda, k, space: Space::Protein(protein), translated: None })
}

/// What is left of a sequence beyond an alignment's length.
#[derive(Clone, Copy)]
struct Room {
    /// The letters expected to be left, counting a shortfall as none.
    letters: f64,
    /// The probability that any are.
    chance: f64,
}

impl Protein {
    /// The search space of one pair, for each letter of the target.
    pub fn area_per_letter(&self, score: i32, query: f64, target: f64) -> f64 {
        self.area(score, self.room(score, query), target) / target
    }

    /// A lower bound of [`area_per_letter`](Self::area_per_letter) over all targets that are long
    /// enough to reach this score.
    pub fn least_area_per_letter(&self, score: i32, query: f64) -> f64 {
        let (query, mean) = (self.room(score, query), self.mean.at(score));
        let mut target = (f64::from(score) / self.highest).max(1.0);
        let mut least = f64::MAX;
        loop {
            // A target's room is at least its length less the mean, which bounds all longer ones.
            let beyond = query.letters * (1.0 - mean / target).min(1.0);
            if beyond * LENGTH_STEP >= least || target > 1e6 {
                return least.min(beyond).max(0.0);
            }
            // The area grows with the target, which bounds those within this step.
            least = least.min(self.area(score, query, target) / (target * LENGTH_STEP));
            target *= LENGTH_STEP;
        }
    }

    fn area(&self, score: i32, query: Room, target: f64) -> f64 {
        let target = self.room(score, target);
        query.letters * target.letters + self.covariance.at(score) * query.chance * target.chance
    }

    fn room(&self, score: i32, length: f64) -> Room {
        let (spare, deviation) = (length - self.mean.at(score), self.variance.at(score).sqrt());
        let z = spare / deviation;
        let chance = erfc(-z / SQRT_2) / 2.0;
        let density = exp(-z * z / 2.0) / TAU.sqrt();
        Room { letters: (spare * chance + deviation * density).max(0.0), chance }
    }
}
