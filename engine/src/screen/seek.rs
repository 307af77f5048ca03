//! Decides where each query's candidates come from: the sieve, or a scan of every cell.
//!
//! A query comes with a floor, a score that its pairs in the scope are known to reach, so that lower
//! ones do not matter.

use std::cmp::Reverse;

use super::{
    candidate::{Ask, Candidate},
    part::Part,
    round::Round,
    scope::Scope,
    score::score,
    sift::{Sifter, Sifting},
    stages::Stages,
};
use crate::{
    Error, Prune,
    sieve::{Identity, Prices},
};

/// A site takes about so many nanoseconds to trace back and write.
const SITE: f64 = 1000.0;

pub(super) struct Seeker<'s, 'a> {
    round: &'a Round<'a>,
    stages: &'s mut Stages<'a>,
    sifter: Sifter<'a>,
}

fn no_floors(queries: impl Iterator<Item = usize>) -> Vec<Ask> {
    queries.map(|query| Ask { query, threshold: i32::MIN }).collect()
}

impl<'s, 'a> Seeker<'s, 'a> {
    pub fn new(round: &'a Round<'a>, stages: &'s mut Stages<'a>) -> Self {
        Self { round, stages, sifter: Sifter::new(round) }
    }

    /// Finds all of the round's sites. Gives how many times less than a scan that has cost.
    pub fn seek(mut self) -> Result<u64, Error> {
        let (round, rules) = (self.round, self.round.rules);
        let own;
        let all = match round.shelf {
            Some(shelf) => &shelf.scope,
            None => {
                own = Scope::new(round, round.paired().1.map(|part| part as u32));
                &own
            }
        };
        if round.fleet.prune == Prune::Off || all.letters == 0 {
            self.stages.scan(all, &self.all_queries())?;
            return Ok(1);
        }
        // A pair that identity skips is still a rival, and only held queries are scored again as such.
        let by_identity =
            Identity::of(rules).is_some() && (rules.holds_queries() || !rules.params.best);
        if by_identity && round.shelf.is_none() && !round.parts.iter().all(Part::is_whole) {
            // A piece with no alignment of that identity may still hold the pair's best site.
            self.seek_in(&all.narrowed(round, |part| !part.is_whole()), false)?;
            self.seek_in(&all.narrowed(round, Part::is_whole), true)?;
        } else {
            self.seek_in(all, by_identity)?;
        }

        round.fleet.count_cpu_work(self.sifter.nanoseconds.get() / 1e9);
        let prices = self.sifter.prices;
        let rows = rules.strand_count() * round.queries().letters();
        let sites = self.stages.found.sites.len() as f64 * SITE;
        let spent =
            self.sifter.nanoseconds.get() + round.usage.filled() as f64 * prices.cell + sites;
        Ok((prices.scan(rows, all.letters as f64) / spent) as u64)
    }

    fn all_queries(&self) -> Vec<Ask> {
        no_floors(self.round.paired().0)
    }

    fn seek_in(&mut self, scope: &Scope, by_identity: bool) -> Result<(), Error> {
        let round = self.round;
        if scope.letters == 0 {
            return Ok(());
        }
        let tables =
            round.rules.holds_queries().then(|| self.sifter.held_tables(scope, by_identity));
        let Some(tables) = tables.flatten() else {
            return self.seek_with_guesses(scope, by_identity);
        };

        // Few queries are looked up in a stored set's index faster than its letters are read.
        let price = tables.price(&self.sifter.prices, scope.letters as f64);
        let may_pay = (round.queries().count() as f64) * Prices::GUESS < price
            || self.sifter.prices.is_forced;
        let indexed = (round.resident.is_some() && may_pay).then(|| {
            self.sifter.by_index(scope, &self.asks(scope, &self.all_queries()), by_identity, price)
        });
        let (sifting, is_by_tables) = match indexed.flatten() {
            Some(sifting) => (sifting, false),
            None => (self.sifter.by_held_tables(&tables, scope, by_identity), true),
        };
        let refused = self.settle(sifting)?.into_iter();
        let refused = no_floors(refused.filter(|query| round.paired().0.contains(query)));
        let left = self.by_new_tables(scope, refused, by_identity, is_by_tables)?;
        self.finish(scope, &left)
    }

    /// Where one site of a pair is wanted, a guess raises the query's floor in that target. That saves
    /// work if it is most of the scope, or if the query's best site alone is wanted.
    fn seek_with_guesses(&mut self, scope: &Scope, by_identity: bool) -> Result<(), Error> {
        let (round, rules, mut floors) = (self.round, self.round.rules, self.all_queries());
        let params = &rules.params;
        let wants_one = params.top == Some(1)
            && !params.best
            && !rules.filters_paths()
            && params.max_evalue.is_none();
        let main = scope.codes.iter().position(|codes| 2 * codes.len() > scope.letters);
        let main = main.map(|place| round.parts[scope.parts[place] as usize].target);
        let may_guess = round.resident.is_some()
            && !params.all_pairs
            && (wants_one || (main.is_some() && !rules.wants_every_site()));
        let mut guesses = if may_guess {
            self.sifter.guesses(scope, &self.asks(scope, &floors))
        } else {
            Vec::new()
        };
        guesses.retain(|guess| wants_one || Some(round.parts[guess.part].target) == main);
        if wants_one || guesses.is_empty() {
            guesses.iter().for_each(|guess| floors[guess.query].threshold = guess.score);
            return self.cover(scope, floors, by_identity);
        }
        self.cover(
            &scope.narrowed(round, |part| Some(part.target) != main),
            floors.clone(),
            by_identity,
        )?;
        guesses.iter().for_each(|guess| floors[guess.query].threshold = guess.score);
        self.cover(&scope.narrowed(round, |part| Some(part.target) == main), floors, by_identity)
    }

    fn cover(&mut self, scope: &Scope, floors: Vec<Ask>, by_identity: bool) -> Result<(), Error> {
        if scope.letters == 0 {
            return Ok(());
        }
        let left = self.sift(scope, floors, by_identity)?;
        self.finish(scope, &left)
    }

    /// Tries the index and then new tables, and gives the queries that neither serves.
    fn sift(
        &mut self,
        scope: &Scope,
        mut floors: Vec<Ask>,
        by_identity: bool,
    ) -> Result<Vec<Ask>, Error> {
        if self.round.resident.is_some() {
            let asks = self.asks(scope, &floors);
            let scan = self.sifter.scan_price(&asks, scope.letters);
            if let Some(sifting) = self.sifter.by_index(scope, &asks, by_identity, scan) {
                let refused = self.settle(sifting)?;
                floors.retain(|floor| refused.binary_search(&floor.query).is_ok());
            }
        }
        self.by_new_tables(scope, floors, by_identity, self.round.rules.holds_queries())
    }

    /// Gives the queries that it does not serve. With `raised_only`, a plan has failed already for the
    /// first thresholds.
    fn by_new_tables(
        &mut self,
        scope: &Scope,
        mut floors: Vec<Ask>,
        by_identity: bool,
        raised_only: bool,
    ) -> Result<Vec<Ask>, Error> {
        let mut asks = self.asks(scope, &floors);
        asks.retain(|ask| !raised_only || ask.threshold > self.round.sought.threshold(ask.query));
        if let Some(sifting) = self.sifter.by_new_tables(scope, &asks, by_identity)? {
            let refused = self.settle(sifting)?;
            let was_asked = |query| asks.binary_search_by_key(&query, |ask| ask.query).is_ok();
            floors.retain(|floor| {
                !was_asked(floor.query) || refused.binary_search(&floor.query).is_ok()
            });
        }
        Ok(floors)
    }

    /// What the sieve must find. The rivals of held queries are scanned afterwards, where there is a hit.
    fn asks(&self, scope: &Scope, floors: &[Ask]) -> Vec<Ask> {
        if !self.round.rules.holds_queries() {
            return self.stages.cut.asks(scope, floors, true);
        }
        let ask = |floor: &Ask| Ask {
            threshold: floor.threshold.max(self.round.threshold(floor.query)),
            ..*floor
        };
        floors.iter().map(ask).collect()
    }

    /// Scans the queries that are left, and then the others as rivals.
    fn finish(&mut self, scope: &Scope, left: &[Ask]) -> Result<(), Error> {
        let round = self.round;
        self.stages.scan(scope, left)?;
        if !round.rules.params.best
            || !round.rules.holds_queries()
            || left.len() == round.queries().count()
        {
            return Ok(());
        }
        let mut has_site = vec![false; round.targets()];
        self.stages.found.sites.iter().for_each(|site| has_site[site.target] = true);
        let contested = scope.narrowed(round, |part| has_site[part.target] || !part.is_whole());
        if contested.letters == 0 {
            return Ok(());
        }
        let is_sifted =
            |&query: &usize| left.binary_search_by_key(&query, |ask| ask.query).is_err();
        self.stages
            .scan_rivals(&contested, &no_floors((0..round.queries().count()).filter(is_sifted)))
    }

    /// Takes a sifting to its sites, and gives the queries that it refused, in order.
    fn settle(
        &mut self,
        Sifting { candidates, mut leads, refused }: Sifting,
    ) -> Result<Vec<usize>, Error> {
        let round = self.round;
        round.fill(&candidates);
        self.stages.settle(candidates)?;

        round.drop_unpaired(&mut leads);
        round.fill(&leads);
        score(round, &mut leads)?;
        leads.sort_unstable_by_key(|lead| (lead.target, lead.query, Reverse(lead.score)));
        leads.dedup_by_key(|lead| (lead.target, lead.query));
        let mut small: Vec<Candidate> = Vec::new();
        for leads in leads.chunk_by(|a, b| a.target == b.target) {
            let scope = Scope::new(round, round.parts_of(leads[0].target()));
            let floor = |lead: &Candidate| {
                if round.rules.wants_every_site() { i32::MIN } else { lead.score }
            };
            let floors: Vec<_> = leads
                .iter()
                .map(|lead| Ask { query: lead.query(), threshold: floor(lead) })
                .collect();
            let rows: usize = leads.iter().map(|lead| round.queries().rows_of(lead.query())).sum();
            if rows.saturating_mul(scope.letters) > round.search.sizes.few_cells {
                let left = self.sift(&scope, floors, false)?;
                self.stages.scan(&scope, &left)?;
                continue;
            }
            for ask in self.asks(&scope, &floors) {
                let probes = round
                    .rules
                    .strands
                    .iter()
                    .flat_map(|&strand| scope.parts.iter().map(move |&part| (strand, part)));
                small.extend(probes.map(|(strand, part)| round.candidate(ask, strand, part)));
            }
        }
        if !small.is_empty() {
            round.fill(&small);
            self.stages.settle(small)?;
        }
        Ok(refused)
    }
}
