//! Finds candidates with the sieve, by whichever of its ways is worth a try.

use std::{
    cell::{Cell, OnceCell},
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use swsieve_proto::{Kernel, Mode, Side};

use super::{
    candidate::{Ask, Candidate},
    held_tables::HeldTables,
    round::Round,
    scope::Scope,
};
use crate::{
    Error, Prune,
    device::Scored,
    forms::Form,
    sieve::{Guess, Identity, Planner, Prices, Probes, Sieve, Sifted, Tables, WordIndex},
};

/// A scan that takes fewer nanoseconds than this is not worth a plan.
const LEAST_PLANNED: f64 = 300_000.0;
/// One that takes fewer than this is not even worth a table that is ready.
const LEAST_SIFTED: f64 = 30_000.0;
/// A scan of one query letter that takes fewer than this is not worth new probes.
const LEAST_ROW: f64 = 30.0;
/// Guesses are made where they cost at most this share of a scan.
const GUESSING_SHARE: f64 = 0.03;

/// What an index of a set would have saved so far, in nanoseconds. It is built once that covers its price.
#[derive(Default)]
struct Forgone(AtomicU64);

impl Form for Forgone {
    type Key = ();

    fn bytes(&self) -> usize {
        0
    }
}

#[derive(Default)]
pub(super) struct Sifting {
    pub candidates: Vec<Candidate>,
    /// Windows that may hold an alignment of the wanted identity. A pair that has one must still be
    /// searched for its best site, which may be another.
    pub leads: Vec<Candidate>,
    /// The queries that it says nothing of.
    pub refused: Vec<usize>,
}

pub(super) struct Sifter<'a> {
    round: &'a Round<'a>,
    pub prices: Prices,
    /// Without and with the bound by identity.
    sieves: [OnceCell<Sieve<'a>>; 2],
    /// What it has taken so far.
    pub nanoseconds: Cell<f64>,
}

impl<'a> Sifter<'a> {
    pub fn new(round: &'a Round<'a>) -> Self {
        let (fleet, most_entries) = (round.fleet, round.search.sizes.table_entries);
        let (cell, lanes) = (fleet.cell_nanoseconds(), fleet.cpu.simd.bytes() as f64);
        let prices = Prices { cell, lanes, is_forced: fleet.prune == Prune::On, most_entries };
        Self { round, prices, sieves: Default::default(), nanoseconds: Cell::default() }
    }

    fn sieve(&self, by_identity: bool) -> &Sieve<'a> {
        let Round { rules, sought, fleet, audience, .. } = self.round;
        let identity = Identity::of(rules).filter(|_| by_identity);
        self.sieves[usize::from(identity.is_some())].get_or_init(|| {
            let mut sieve =
                Sieve::new(&sought.scoring, rules.mode, self.prices, fleet.cpu.simd, *audience);
            sieve.identity = identity;
            sieve
        })
    }

    /// The frames of a translated query differ in length, so each is a query to the sieve.
    fn places_a_query(&self) -> usize {
        let rules = self.round.rules;
        if rules.translation_of(Side::Queries).is_some() { rules.strands.len() } else { 1 }
    }

    fn probes(&self, asks: impl Iterator<Item = Ask>) -> Probes {
        let (sought, strands) = (&self.round.sought, self.round.rules.strands);
        let probes = asks.flat_map(|Ask { query, threshold }| {
            let threshold = threshold.saturating_sub(sought.bonus(query));
            strands.iter().map(move |&strand| (sought.queries.codes(query, strand), threshold))
        });
        Probes::new(self.sieve(false), strands.len() / self.places_a_query(), probes)
    }

    /// What a scan of some queries in so many letters takes.
    pub fn scan_price(&self, asks: &[Ask], letters: usize) -> f64 {
        let rows = asks.iter().map(|ask| self.round.queries().rows_of(ask.query)).sum::<usize>();
        self.prices.scan(rows * self.round.rules.strands.len(), letters as f64)
    }

    fn is_worth_a_plan(&self, scan_price: f64) -> bool {
        self.prices.is_forced || scan_price >= LEAST_PLANNED
    }

    /// Against few target letters, a query is scanned in hardly more time than it is made ready.
    fn is_worth_probes(&self, scope: &Scope) -> bool {
        self.prices.is_forced || scope.letters as f64 * self.prices.cell >= LEAST_ROW
    }

    /// The tables of the held queries, for their first thresholds, if any pay.
    pub fn held_tables(&self, scope: &Scope, by_identity: bool) -> Option<Arc<Tables>> {
        let Round { search, rules, sought, at_hand, .. } = self.round;
        let scan = |letters: u64| self.prices.scan(search.size.letters as usize, letters as f64);
        let at_hand = if rules.params.ends.is_some() { scope.letters } else { *at_hand };
        if scan(at_hand as u64) < LEAST_SIFTED && !self.prices.is_forced {
            return None;
        }
        let held = HeldTables::of(&search.set, &rules.params);
        let mut outlook = held.outlook(scope.letters as u64, at_hand as u64);
        outlook.expected = outlook.expected.max(search.sizes.least_planned);
        if !self.is_worth_a_plan(scan(outlook.expected)) {
            return None;
        }
        let ask = |query| Ask { query, threshold: sought.threshold(query) };
        let probes = || self.probes((0..sought.queries.count()).map(ask));
        let (sieve, targets) = (self.sieve(by_identity), scope.targets(self.round));
        held.get((&search.set, &rules.params), sieve, probes, (outlook, targets))
    }

    pub fn by_held_tables(&self, tables: &Tables, scope: &Scope, by_identity: bool) -> Sifting {
        let sifted = tables.sift(self.sieve(by_identity), scope.targets(self.round));
        self.take(sifted, scope, |query| Ask { query, threshold: self.round.threshold(query) })
    }

    /// By tables that serve this scope alone.
    pub fn by_new_tables(
        &self,
        scope: &Scope,
        asks: &[Ask],
        by_identity: bool,
    ) -> Result<Option<Sifting>, Error> {
        if asks.is_empty()
            || !self.is_worth_probes(scope)
            || !self.is_worth_a_plan(self.scan_price(asks, scope.letters))
        {
            return Ok(None);
        }
        let (sieve, targets) = (self.sieve(by_identity), scope.targets(self.round));
        let letters = (scope.letters as u64).max(self.round.search.sizes.least_planned) as f64;
        let probes = self.probes(asks.iter().copied());
        let (plans, _) = Planner::new(sieve, &probes, letters).tables(letters, letters, targets);
        if plans.is_empty() {
            return Ok(None);
        }
        let tables = Tables::new(sieve, probes, &plans, letters)?;
        let _memory = self.round.audience.holding().and(tables.size())?;
        self.spend(0, tables.building_price());
        Ok(Some(self.take(tables.sift(sieve, targets), scope, |place| asks[place])))
    }

    /// By the index of a set of targets, if that beats a way that takes `otherwise`.
    pub fn by_index(
        &self,
        scope: &Scope,
        asks: &[Ask],
        by_identity: bool,
        otherwise: f64,
    ) -> Option<Sifting> {
        if self.round.resident.is_none()
            || asks.is_empty()
            || !self.is_worth_probes(scope)
            || !self.is_worth_a_plan(otherwise)
        {
            return None;
        }
        let (sieve, targets) = (self.sieve(by_identity), scope.targets(self.round));
        let letters = sieve.index_spelling(targets.codes.len())?.letters;
        let probes = self.probes(asks.iter().copied());
        let plan = Planner::new(sieve, &probes, scope.letters as f64).index(letters, targets)?;
        let index = self.index(otherwise - plan.price)?;
        Some(self.take(index.sift(sieve, &probes, &plan, targets), scope, |place| asks[place]))
    }

    /// Scores that some queries are sure to reach, in some of the round's parts.
    pub fn guesses(&self, scope: &Scope, asks: &[Ask]) -> Vec<Guess> {
        let rules = self.round.rules;
        let is_plain =
            rules.mode != Mode::Global && !rules.edits.is_some_and(|edits| edits.has_exact());
        let scan = self.scan_price(asks, scope.letters);
        let price = |ask: &Ask| {
            Prices::GUESS * self.round.queries().rows_of(ask.query).div_ceil(200) as f64
        };
        let is_cheap =
            rules.scoring.dna && asks.iter().map(price).sum::<f64>() < GUESSING_SHARE * scan;
        let is_worth = is_plain
            && self.places_a_query() == 1
            && self.is_worth_a_plan(scan)
            && (is_cheap || self.prices.is_forced);
        let Some(index) = is_worth.then(|| self.index(GUESSING_SHARE * scan)).flatten() else {
            return Vec::new();
        };
        let probes = self.probes(asks.iter().copied());
        let (guesses, cells, nanoseconds) =
            index.guess(self.sieve(false), &probes, scope.targets(self.round));
        self.spend(cells, nanoseconds);
        let in_round = |Guess { query, part, score }| {
            let query = asks[query].query;
            Guess {
                query,
                part: scope.parts[part] as usize,
                score: score + self.round.sought.bonus(query),
            }
        };
        guesses.into_iter().map(in_round).collect()
    }

    fn index(&self, saving: f64) -> Option<Arc<WordIndex>> {
        let (resident, sieve) = (self.round.resident?, self.sieve(false));
        let spelling = sieve.index_spelling(resident.codes.len())?;
        let Ok(forgone) = resident.forms.get((), |()| Ok::<_, Infallible>(Forgone::default()));
        // The rest of a batch of queries will save as much, letter for letter.
        let own = self.round.queries().letters().max(1);
        let rounds =
            if self.round.rules.holds_queries() { 1 } else { (self.round.at_hand / own).max(1) };
        let so_far = forgone.0.fetch_add(saving as u64, Relaxed) as f64 + saving * rounds as f64;
        if !self.prices.is_forced
            && (saving <= 0.0 || so_far < resident.codes.len() as f64 * Prices::INDEXING)
        {
            return None;
        }
        let build = |_: &_| WordIndex::new(sieve, spelling, resident.codes);
        resident.forms.get((resident.key(), spelling), build).ok()
    }

    fn spend(&self, cells: u64, nanoseconds: f64) {
        self.round
            .usage
            .note::<()>("cpu", Scored { results: Vec::new(), kernel: Kernel::Wordwise });
        self.round.usage.fill(cells);
        self.nanoseconds.set(self.nanoseconds.get() + nanoseconds);
    }

    /// `ask` gives what was asked of the query at each place among the probes.
    fn take(&self, sifted: Sifted, scope: &Scope, ask: impl Fn(usize) -> Ask) -> Sifting {
        let (round, mut sifting) = (self.round, Sifting::default());
        self.spend(sifted.cells, sifted.nanoseconds);
        let places = self.places_a_query();
        let mut refused: Vec<usize> =
            sifted.refused.iter().map(|&place| place as usize / places).collect();
        refused.dedup();
        for window in sifted.windows {
            let (query, frame) = (window.query as usize / places, window.query as usize % places);
            if places > 1 && refused.binary_search(&query).is_ok() {
                continue;
            }
            let (ask, part) = (ask(query), scope.parts[window.part as usize]);
            let strand = round.rules.strands[frame + usize::from(window.strand)];
            let list =
                if window.is_by_identity { &mut sifting.leads } else { &mut sifting.candidates };
            list.push(Candidate { window: window.codes, ..round.candidate(ask, strand, part) });
        }
        sifting.refused = refused.into_iter().map(|place| ask(place).query).collect();
        sifting
    }
}
