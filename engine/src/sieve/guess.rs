//! A quick look for each query's best alignment. Whatever it finds is a score that the pair is sure
//! to reach, so the search proper can ask for that much, and needs far fewer words.
//!
//! A few of the query's words vote for a diagonal, and a narrow band there is scored. If a read of 150
//! reaches 295 of its 300, only a loss of 5 is left to search for, where its threshold allowed 60.

use swsieve_kernels::cpu::{
    band::{MOST_ALLOWANCE, Trial},
    words::prefetch,
};
use swsieve_proto::Mode;

use super::{
    Prices, Probes, Sieve, Targets, WordIndex,
    checker::{Checker, Seed},
    pieces::Word,
};

/// Queries are looked up so many at a time.
const GROUP: usize = 32;
/// A word with more places is passed over.
const MOST_PLACES: usize = 16;
/// So many words of a short probe are looked up. Two of them must agree.
const LEAST_WORDS: usize = 5;

/// A score that a query reaches in a part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guess {
    pub query: usize,
    pub part: usize,
    pub score: i32,
}

impl WordIndex {
    /// Gives the guesses that beat their thresholds, the cells computed, and the price.
    pub fn guess(
        &self,
        sieve: &Sieve<'_>,
        probes: &Probes,
        targets: Targets<'_>,
    ) -> (Vec<Guess>, u64, f64) {
        let mut checker = Checker::new(sieve, probes, targets, sieve.mode == Mode::Local);
        let (mut words, mut lists, mut ends, mut votes) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for first in (0..probes.queries()).step_by(GROUP) {
            let group = first..probes.queries().min(first + GROUP);
            words.clear();
            ends.clear();
            for probe in group.clone().flat_map(|query| probes.of(query)) {
                self.sample(sieve, probes.codes(probe), &mut words);
                ends.push(words.len());
            }
            self.find(&words, &mut lists);
            checker.nanoseconds +=
                words.len() as f64 * Prices::LOOKUP + ends.len() as f64 * Prices::PROBE;

            let mut start = 0;
            for (query, ends) in group.zip(ends.chunks(probes.strands)) {
                let (len, mut best) = (probes.shape(query).len as usize, None);
                // Trials that share a queue then have the same slack, so no band leaves its part.
                let slack = (len / 32).next_power_of_two().clamp(4, 128);
                if len < slack {
                    start = ends[ends.len() - 1];
                    continue;
                }
                for (probe, &end) in probes.of(query).zip(ends) {
                    votes.clear();
                    for (word, list) in words[start..end].iter().zip(&lists[start..end]) {
                        let places = &self.places[list.start as usize..list.end as usize];
                        let places = places.iter().filter(|_| places.len() <= MOST_PLACES);
                        votes.extend(places.map(|&place| i64::from(place) - i64::from(word.row)));
                    }
                    start = end;
                    best = best.max(
                        most_voted(&mut votes, slack)
                            .map(|(count, diagonal)| (count, diagonal, probe)),
                    );
                }
                let Some((_, diagonal, probe)) = best else { continue };
                let Ok(from) = usize::try_from(diagonal - slack as i64) else { continue };
                if targets
                    .part_at(from)
                    .is_some_and(|part| from + len + 2 * slack <= targets.parts[part].end)
                {
                    (0..len + 2 * slack)
                        .step_by(64)
                        .for_each(|at| prefetch(targets.codes, from + at));
                    let (own, diagonal) = (probes.get(probe), diagonal as isize);
                    let trial = Trial {
                        query: probes.tiles(own),
                        diagonal,
                        allowance: allowance(own.len, own.loss),
                    };
                    checker.enqueue(
                        Seed { probe, row: 0, code: diagonal as usize, slack: slack as u32 },
                        trial,
                        len,
                    );
                }
            }
        }
        checker.flush();
        let guess = |&(seed, left): &(Seed, i32)| {
            let probe = probes.get(seed.probe);
            let score = probe.threshold + probe.loss - (allowance(probe.len, probe.loss) - left);
            Some(Guess {
                query: probes.query(seed.probe),
                part: targets.part_at(seed.code)?,
                score,
            })
        };
        (checker.passed.iter().filter_map(guess).collect(), checker.cells, checker.nanoseconds)
    }

    /// Appends some words of a probe, evenly spread.
    fn sample(&self, sieve: &Sieve<'_>, codes: &[u8], words: &mut Vec<Word>) {
        let (letters, alphabet) = (self.letters(), &sieve.letters);
        let step = (codes.len() / LEAST_WORDS).clamp(letters, 64);
        for (row, gram) in codes.windows(letters).enumerate().step_by(step) {
            let own = |&code: &u8| alphabet.own[usize::from(code) % alphabet.own.len()];
            let classes = gram
                .iter()
                .try_fold(0, |word, code| Some(word << alphabet.bits | u32::from(own(code)?)));
            words.extend(classes.map(|classes| Word {
                classes,
                letters: letters as u32,
                row: row as u32,
            }));
        }
    }
}

/// A short read that loses more than fits 8 bits is no clear hit.
fn allowance(len: u32, loss: i32) -> i32 {
    loss.min(if len <= 256 && loss <= 1024 { i8::MAX.into() } else { MOST_ALLOWANCE })
}

/// The most diagonals within the slack of one another, if that is two or more, and the middle one.
fn most_voted(diagonals: &mut [i64], slack: usize) -> Option<(usize, i64)> {
    diagonals.sort_unstable();
    let crowds = diagonals.chunk_by(|a, b| b - a <= slack as i64).filter(|crowd| crowd.len() > 1);
    crowds.map(|crowd| (crowd.len(), crowd[crowd.len() / 2])).max()
}
