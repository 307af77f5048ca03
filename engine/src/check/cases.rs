//! Seeded random inputs that dwell on edges: lengths around lane and strip sizes, scores around
//! the limits of narrow lanes, ties, repeats and odd letters.

use rand::{Rng, SeedableRng, rngs::SmallRng, seq::IndexedRandom};
use swsieve_proto::{Mode, Params};

use crate::params::scoring::{Encoding, Scoring, matrix::Matrix};

pub(crate) const MODES: [Mode; 4] = [Mode::Local, Mode::Infix, Mode::Overlap, Mode::Global];

pub(crate) struct Cases {
    pub rng: SmallRng,
    /// The letters that the last scoring takes, the common ones many times over.
    letters: Vec<u8>,
}

impl Cases {
    pub fn new(seed: u64) -> Self {
        Self { rng: SmallRng::seed_from_u64(seed), letters: b"ACGT".to_vec() }
    }

    /// Cases in the letters that a given scoring takes.
    #[cfg(feature = "cuda")]
    pub fn of(scoring: &Scoring) -> Self {
        let encodings = [&scoring.target_encoding, scoring.query_encoding(false)];
        let is_taken = |letter: &u8| {
            encodings.iter().all(|encoding| encoding.encode(&[*letter], &mut Vec::new()).is_ok())
        };
        let usual = if scoring.dna { b"ACGT".repeat(8) } else { (b'A'..=b'Z').collect() };
        let mut letters: Vec<u8> = usual.into_iter().filter(is_taken).collect();
        // Every scoring takes this one, for an unknown letter.
        letters.push(b'.');
        Self { letters, ..Self::new(0) }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(..choices.len())]
    }

    /// Scoring parameters, whose alphabet later sequences follow.
    pub fn params(&mut self) -> Params {
        let mut params = Params::default();
        let dna = [b"ACGT".repeat(12), b"NRYu.".to_vec()].concat();
        // Scaled up, short sequences reach 127, 255, 2,048, 32,767 and 65,535.
        let scale = self.pick(&[1, 1, 1, 1, 1, 1, 1, 3, 30, 500, 1000]);
        self.letters = match self.rng.random_range(0..10) {
            0..=1 => dna,
            2..=5 => {
                params.match_score = Some(scale * self.rng.random_range(1..=5));
                params.mismatch = Some(scale * self.rng.random_range(0..=7));
                if self.rng.random_bool(0.3) { b"AAC".to_vec() } else { dna }
            }
            6..=8 => {
                let name = self.pick(&Matrix::names().collect::<Vec<_>>());
                params.matrix = Some(name.to_owned());
                if name == "NUC.4.4" { dna } else { b"ACDEFGHIKLMNPQRSTVWYWLaBZXU*.".to_vec() }
            }
            _ => {
                let mut text = String::from("E F L");
                for row in ["\nE", "\nF", "\nL"] {
                    text += row;
                    for _ in 0..3 {
                        text += &format!(" {}", scale * self.rng.random_range(-6..=5));
                    }
                }
                params.matrix = Some(text);
                b"EFL".to_vec()
            }
        };
        if params.match_score.is_some() || (params.matrix.is_some() && self.rng.random_bool(0.6)) {
            params.gap_open = Some(scale * self.pick(&[0, 0, 1, 2, 5, 11, 130]));
            params.gap_extend = Some(scale * self.pick(&[1, 1, 2, 4]));
        }
        params
    }

    pub fn scoring(&mut self) -> Scoring {
        Scoring::resolve(&mut self.params(), b"").expect("generated parameters are valid")
    }

    /// A length from 1 to `most`, often next to a power of two.
    pub fn length(&mut self, most: usize) -> usize {
        let near_power = (1 << self.rng.random_range(0..=most.ilog2())) + self.pick(&[0, 1, 2]);
        let length =
            if self.rng.random() { near_power - 1 } else { self.rng.random_range(1..=most) };
        length.clamp(1, most)
    }

    pub fn letters(&mut self, length: usize) -> Vec<u8> {
        (0..length).filter_map(|_| self.letters.choose(&mut self.rng).copied()).collect()
    }

    /// A copy with some substitutions and gaps, or none.
    pub fn mutated(&mut self, letters: &[u8]) -> Vec<u8> {
        let rate = self.pick(&[0.0, 0.03, 0.1, 0.25]);
        let (mut copy, mut at) = (Vec::new(), 0);
        while at < letters.len() {
            if self.rng.random_bool(rate) {
                let (dropped, added) = self.pick(&[(1, 1), (1, 1), (1, 0), (0, 1), (4, 0), (0, 5)]);
                copy.extend(self.letters(added));
                at += dropped;
            } else {
                copy.push(letters[at]);
                at += 1;
            }
        }
        copy
    }

    /// About so many letters, and a copy with differences that could mislead pruning: long gaps,
    /// repeats of other lengths, unrelated ends and a rotation.
    #[cfg(test)]
    pub fn relatives(&mut self, length: usize) -> (Vec<u8>, Vec<u8>) {
        let (mut first, mut second) = (Vec::new(), Vec::new());
        while first.len() < length {
            let size = self.rng.random_range(1..=length.div_ceil(3));
            let letters = self.letters(size);
            match self.rng.random_range(0..12) {
                0 => first.extend(letters),
                1 => second.extend(letters),
                2 => {
                    first.extend(letters);
                    second.extend(self.letters(size));
                }
                3 | 4 => {
                    let unit = letters[..size.min(self.pick(&[1, 2, 7, 30]))].iter().cycle();
                    first.extend(unit.clone().take(size));
                    second.extend(unit.take(self.rng.random_range(size / 2..=size + size / 2)));
                }
                _ => {
                    second.extend(self.mutated(&letters));
                    first.extend(letters);
                }
            }
        }
        if self.rng.random_ratio(1, 8) {
            let origin = self.rng.random_range(..=second.len());
            second.rotate_left(origin);
        }
        (first, second)
    }

    /// Random letters between whole and partial copies of the queries, cut off at both ends.
    pub fn target(&mut self, queries: &[Vec<u8>], length: usize) -> Vec<u8> {
        let skipped = self.pick(&[0, 0, 3, 10]);
        let mut target = Vec::new();
        while target.len() < skipped + length {
            let filler = self.pick(&[0, 0, 1, 7, 40]);
            target.extend(self.letters(filler));
            if let Some(query) = queries.choose(&mut self.rng).filter(|_| self.rng.random_bool(0.7))
            {
                let start =
                    if self.rng.random() { 0 } else { self.rng.random_range(..=query.len()) };
                target.extend(self.mutated(&query[start..]));
            }
        }
        target[skipped..skipped + length].to_vec()
    }
}

/// The codes of generated letters.
pub(crate) fn encoded(encoding: &Encoding, letters: &[u8]) -> Vec<u8> {
    let mut codes = Vec::new();
    encoding.encode(letters, &mut codes).expect("generated letters suit their scoring");
    codes
}
