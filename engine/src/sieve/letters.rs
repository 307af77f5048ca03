//! The classes of target letters that words are spelt in, and what a query letter loses against each.

use std::array;

use swsieve_kernels::{
    CODES, Table,
    cpu::{
        band::{FILLER, Losses},
        words::{LONGEST_WORD, Spelling},
    },
};

use crate::params::scoring::{Scoring, Substitution};

const BASES: &[u8] = b"ACGT";
const AMINO_ACIDS: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";

/// Each common letter is a class. A rare one joins a class that scores no less against any query
/// letter, as an uncalled base joins A. The other rare ones share a last class, with their best scores.
pub(super) struct Letters {
    classes: [i8; CODES],
    pub count: u32,
    pub bits: u32,
    pub losses: Losses,
    /// For each query code, every class and what it loses there, the least loss first.
    choices: Vec<(u32, i32)>,
    /// The codes of the common letters, by class.
    pub common: Vec<u8>,
    /// The class of each query code that is a common letter.
    pub own: [Option<u8>; CODES],
    /// The least that a common letter loses against another class, and if it is left out.
    pub least_losses: (i32, i32),
    /// What one common letter loses against another, on average.
    pub mean_loss: f64,
}

impl Letters {
    pub fn new(scoring: &Scoring) -> Self {
        let code = |letter: &u8| {
            let mut code = Vec::new();
            scoring.target_encoding.encode(&[*letter], &mut code).ok().map(|()| code[0])
        };
        let common: Vec<u8> =
            if scoring.dna { BASES } else { AMINO_ACIDS }.iter().filter_map(code).collect();
        let best: [i32; CODES] = array::from_fn(|code| scoring.best_possible(&[code as u8]) as i32);
        let mut paired: Table =
            array::from_fn(|query| scoring.table[query].map(|score| best[query] - score));
        paired[usize::from(FILLER)] = [0; CODES];

        let column =
            |target: usize| -> [i32; CODES] { array::from_fn(|query| paired[query][target]) };
        let mut columns: Vec<_> = common.iter().map(|&code| column(code.into())).collect();
        let (mut classes, mut own) = ([0; CODES], [None; CODES]);
        for (target, class) in classes.iter_mut().enumerate() {
            own[target] =
                common.iter().position(|&code| usize::from(code) == target).map(|at| at as u8);
            let losses = column(target);
            let covers = |other: &[i32; CODES]| other.iter().zip(losses).all(|(&a, b)| a <= b);
            let found = own[target].map(usize::from).or_else(|| columns.iter().position(covers));
            *class = found.unwrap_or_else(|| {
                columns.resize(common.len() + 1, losses);
                let rare = &mut columns[common.len()];
                *rare = array::from_fn(|query| rare[query].min(losses[query]));
                common.len()
            }) as i8;
        }

        let mut choices = Vec::with_capacity(CODES * columns.len());
        for query in 0..CODES {
            choices.extend((0..).zip(columns.iter().map(|losses| losses[query])));
            choices[query * columns.len()..].sort_by_key(|choice| choice.1);
        }
        let are_bases = matches!(scoring.substitution, Substitution::Bases { .. });
        let (open, extend) = (scoring.gap_open, scoring.gap_extend);
        let mut clipped = best;
        clipped[usize::from(FILLER)] = 0;
        let count = columns.len() as u32;
        let bits = count.next_power_of_two().ilog2().max(1);
        let losses = Losses { clipped, paired, are_bases, open, extend };

        let pairings = common.iter().enumerate().flat_map(|(own, &code)| {
            columns
                .iter()
                .enumerate()
                .map(move |(class, losses)| (class == own, losses[usize::from(code)]))
        });
        let mismatch = pairings.clone().filter(|(is_own, _)| !is_own).map(|(_, loss)| loss).min();
        let clip = common.iter().map(|&code| best[usize::from(code)]).min();
        let least_losses = (mismatch.unwrap_or(0), clip.unwrap_or(0));
        let all = pairings.map(|(_, loss)| f64::from(loss)).sum::<f64>();
        let mean_loss = all / (common.len() * columns.len()).max(1) as f64;
        Self { classes, count, bits, losses, choices, common, own, least_losses, mean_loss }
    }

    #[inline]
    pub fn choices(&self, query: u8) -> &[(u32, i32)] {
        &self.choices[usize::from(query) * self.count as usize..][..self.count as usize]
    }

    /// What a query letter loses if it is left out.
    #[inline]
    pub fn clipped(&self, query: u8) -> i32 {
        self.losses.clipped[usize::from(query) % CODES]
    }

    /// One over the chance that two letters are the same. Amino acids are unevenly common.
    pub fn variety(&self) -> f64 {
        self.common.len().clamp(1, 16) as f64
    }

    pub fn longest_word(&self) -> usize {
        LONGEST_WORD.min(32 / self.bits as usize)
    }

    pub fn spelling(&self, letters: usize) -> Spelling {
        Spelling { classes: self.classes, bits: self.bits, letters }
    }
}
