//! Passes a round's candidates through the stages, one bounded list at a time.

use std::time::{Duration, Instant};

use super::{
    adapters::Finder,
    candidate::{Ask, Candidate},
    cut::Cut,
    found::Found,
    rivals,
    round::Round,
    scan::scan,
    scope::Scope,
    score::score,
    trace::Tracer,
};
use crate::{Counters, Error, params::adapters::Adapters, site::Site};

/// Under a quota, most pairs of the first list pass. Lists are then so many times shorter, and
/// thresholds rise sooner.
const SHORTER_LISTS: usize = 4;

pub(super) struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub fn lap(&mut self) -> Duration {
        std::mem::replace(&mut self.0, Instant::now()).elapsed()
    }
}

pub(super) struct Stages<'a> {
    round: &'a Round<'a>,
    pub cut: Cut<'a>,
    pub found: Found,
    clock: Clock,
    spent: &'a mut Counters,
}

impl<'a> Stages<'a> {
    pub fn new(round: &'a Round<'a>, clock: Clock, spent: &'a mut Counters) -> Self {
        let found = Found { memory: round.audience.holding(), ..Found::default() };
        Self { round, cut: Cut::new(round), found, clock, spent }
    }

    /// Fills every cell of some queries in a scope. Each asks for no less than it is given.
    pub fn scan(&mut self, scope: &Scope, floors: &[Ask]) -> Result<(), Error> {
        let round = self.round;
        let rows: usize = floors.iter().map(|floor| round.queries().rows_of(floor.query)).sum();
        round.fleet.expect((rows * round.rules.strands.len()).saturating_mul(scope.letters));
        for floors in self.lists(scope, floors) {
            let asks = self.cut.asks(scope, floors, true);
            let (candidates, rivals) = scan(round, scope, &asks)?;
            self.settle(candidates)?;
            rivals::rank(round, &mut self.cut, rivals)?;
            self.spent.score_time += self.clock.lap();
        }
        Ok(())
    }

    /// The same for queries whose hits are known, to learn their scores as rivals.
    pub fn scan_rivals(&mut self, scope: &Scope, floors: &[Ask]) -> Result<(), Error> {
        for floors in self.lists(scope, floors) {
            let asks = self.cut.asks(scope, floors, false);
            let (mut candidates, rivals) = scan(self.round, scope, &asks)?;
            score(self.round, &mut candidates)?;
            self.cut.note_leaders(&candidates);
            rivals::rank(self.round, &mut self.cut, rivals)?;
        }
        self.spent.score_time += self.clock.lap();
        Ok(())
    }

    /// Finds all of the round's sites, if its queries are adapters.
    pub fn find_adapters(&mut self, adapters: Adapters) -> Result<(), Error> {
        let finder = Finder::new(self.round, adapters);
        let candidates = finder.candidates()?;
        self.spent.score_time += self.clock.lap();
        finder.add_sites(&candidates, &mut self.found)?;
        self.spent.trace_time += self.clock.lap();
        Ok(())
    }

    /// As many queries at a time as keep a list short.
    fn lists<'q>(&self, scope: &Scope, queries: &'q [Ask]) -> std::slice::Chunks<'q, Ask> {
        let sizes = self.round.search.sizes.grown(self.round.fleet.scale());
        let shorter = if self.round.rules.quota().is_some() { SHORTER_LISTS } else { 1 };
        let windows = scope.parts.len().max(scope.letters / sizes.window);
        let lists = (queries.len() * windows).div_ceil(sizes.pairs.div_ceil(shorter));
        queries.chunks(queries.len().div_ceil(lists.max(1)).max(1))
    }

    /// Takes one list from its candidates to its sites.
    pub fn settle(&mut self, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        let round = self.round;
        round.audience.check()?;
        // A device's passes and the aligner's pairs take about as much again.
        let _list = round.audience.holding().and(2 * size_of_val(&candidates[..]))?;
        round.drop_unpaired(&mut candidates);
        round.label_frames(&mut candidates);
        score(round, &mut candidates)?;
        self.spent.score_time += self.clock.lap();
        self.cut.apply(&mut candidates);
        let earlier = self.found.sites.len();
        Tracer { round, cut: &mut self.cut, found: &mut self.found }.trace(candidates)?;
        let sites = &self.found.sites[earlier..];
        self.found.memory.add(sites.iter().map(Site::bytes).sum())?;
        if let Some(bars) = round.piece_bars {
            sites.iter().for_each(|site| bars.raise(site.query, site.score));
        }
        self.spent.trace_time += self.clock.lap();
        Ok(())
    }

    pub fn finish(self) -> Found {
        let Self { round, cut, mut found, .. } = self;
        found.leaders = cut.leaders.into_iter().enumerate().collect();
        found.usage.add(&round.usage);
        found
    }
}
