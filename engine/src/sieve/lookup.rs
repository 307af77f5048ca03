//! Sifts queries through an index of the targets' words.

use std::{collections::BTreeMap, ops::Range};

use swsieve_kernels::cpu::words::prefetch;

use super::{
    Planner, Prices, Probes, Sieve, Sifted, Targets, WordIndex,
    checker::{Checker, Seed},
    crowds::Crowds,
    grams::Basis,
    method::Method,
    pieces::Word,
    plan::Venue,
    probes::Shape,
};

/// Queries are looked up together until they have so many words.
const GROUP_WORDS: usize = 256;
/// The most words of one probe, and the most places of them.
const MOST_WORDS: usize = 1 << 18;
const MOST_PLACES: usize = 1 << 22;

/// The shapes that an index serves, and how.
pub(crate) struct IndexPlan {
    pub(super) methods: BTreeMap<Shape, Method>,
    /// What all the queries then cost, with scans for the others.
    pub price: f64,
}

impl Planner<'_> {
    /// For an index of these codes with words of so many letters.
    pub fn index(&mut self, letters: usize, targets: Targets<'_>) -> Option<IndexPlan> {
        let (indexed, longest) = (targets.codes.len() as f64, targets.longest);
        let venue = Venue {
            letters,
            targets: indexed,
            longest,
            is_index: true,
            most_words: MOST_WORDS as f64,
        };
        let shapes: Vec<_> = self.shapes.keys().copied().collect();
        let (methods, price) = self.serve(&shapes, venue, targets.letters as f64);
        (!methods.is_empty()).then_some(IndexPlan { methods, price })
    }
}

/// A probe whose words wait to be looked up.
struct Waiting {
    probe: u32,
    words: Range<usize>,
    /// How many grams a seed needs; 0 for the words of pieces.
    least: usize,
    slack: usize,
}

struct Lookup<'a> {
    sieve: &'a Sieve<'a>,
    index: &'a WordIndex,
    probes: &'a Probes,
    targets: Targets<'a>,
    checker: Checker<'a>,
    refused: Vec<u32>,
    waiting: Vec<Waiting>,
    words: Vec<Word>,
    lists: Vec<Range<u32>>,
    seeds: Vec<Seed>,
    crowds: Crowds,
}

impl WordIndex {
    pub fn sift(
        &self,
        sieve: &Sieve<'_>,
        probes: &Probes,
        plan: &IndexPlan,
        targets: Targets<'_>,
    ) -> Sifted {
        let checker = Checker::new(sieve, probes, targets, sieve.clips());
        let (refused, waiting, words, lists, seeds, crowds) = Default::default();
        let mut lookup = Lookup {
            sieve,
            index: self,
            probes,
            targets,
            checker,
            refused,
            waiting,
            words,
            lists,
            seeds,
            crowds,
        };
        let method = |query| plan.methods.get(&probes.shape(query)).copied();
        for query in 0..probes.queries() {
            if method(query).and_then(|method| lookup.add(query, method)).is_none() {
                lookup.refused.push(query as u32);
            }
            if lookup.words.len() >= GROUP_WORDS || query + 1 == probes.queries() {
                if sieve.audience.is_gone() {
                    break;
                }
                lookup.look_up();
            }
        }
        let is_by_identity =
            |query| method(query).is_some_and(|method| method.basis() == Basis::Identity);
        lookup.checker.finish(lookup.refused, is_by_identity)
    }
}

impl Lookup<'_> {
    fn scan_price(&self, probe: u32) -> f64 {
        let prices = &self.sieve.prices;
        let scan = prices.scan(self.probes.get(probe).len as usize, self.targets.letters as f64);
        if prices.is_forced { f64::INFINITY } else { scan }
    }

    fn add(&mut self, query: usize, mut method: Method) -> Option<()> {
        let (sieve, shape) = (self.sieve, self.probes.shape(query));
        let slack = sieve.spread(shape, method.basis(), self.targets.longest);
        for probe in self.probes.of(query) {
            let (first, most) = (
                self.words.len(),
                MOST_WORDS.min((self.scan_price(probe) / Prices::ENTRY) as usize),
            );
            let least = loop {
                self.words.truncate(first);
                let least = sieve.words(
                    self.probes,
                    probe,
                    method,
                    (self.index.letters(), most),
                    &mut self.words,
                );
                method = match (least, method) {
                    (Some(least), _) => break least,
                    // Uncalled bases spoil fewer of shorter grams.
                    (None, Method::Grams { letters, basis, .. })
                        if letters + 5 > self.index.letters().max(6) =>
                    {
                        Method::Grams {
                            letters: letters - 1,
                            basis,
                            least: sieve.least_intact(shape, letters - 1, basis),
                        }
                    }
                    _ => return None,
                };
            };
            self.waiting.push(Waiting { probe, words: first..self.words.len(), least, slack });
        }
        Some(())
    }

    fn look_up(&mut self) {
        self.index.find(&self.words, &mut self.lists);
        for at in 0..self.waiting.len() {
            let Waiting { probe, ref words, least, slack } = self.waiting[at];
            let (words, lists) = (&self.words[words.clone()], &self.lists[words.clone()]);
            let (places, len) =
                (lists.iter().map(Range::len).sum::<usize>(), self.probes.get(probe).len);
            let check = self.sieve.check_price(len as usize, slack, self.targets.longest);
            let price = places as f64 * if least > 1 { Prices::PLACE } else { check };
            self.checker.nanoseconds +=
                Prices::PROBE + words.len() as f64 * Prices::LOOKUP + places as f64 * Prices::PLACE;
            if places > MOST_PLACES || price > self.scan_price(probe) {
                self.refused.push(self.probes.query(probe) as u32);
                continue;
            }
            let seed =
                |row, place: u32| Seed { probe, row, code: place as usize, slack: slack as u32 };
            if least > 1 {
                self.crowds.gather(&self.index.places, words, lists, len, places);
                self.checker.check_crowded(self.crowds.find(least, slack, seed), least);
                continue;
            }
            self.seeds.clear();
            for (word, list) in words.iter().zip(lists) {
                let places = &self.index.places[list.start as usize..list.end as usize];
                self.seeds.extend(places.iter().map(|&place| seed(word.row, place)));
            }
            for seed in &self.seeds {
                let start = seed.diagonal() as usize;
                (0..len.min(256) as usize + 63)
                    .step_by(64)
                    .for_each(|at| prefetch(self.targets.codes, start.wrapping_add(at)));
            }
            // Each piece of a true hit gives the same diagonal, which is worth leaving out among few.
            if places <= GROUP_WORDS {
                self.seeds.sort_unstable_by_key(|seed| (seed.diagonal(), seed.code));
                self.checker.check_crowded(&self.seeds, 1);
            } else {
                self.seeds
                    .iter()
                    .for_each(|&seed| self.checker.check(seed, self.probes.get(probe)));
            }
        }
        self.waiting.clear();
        self.words.clear();
    }
}
