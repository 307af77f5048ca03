//! Passes a round's candidates through the stages, one bounded list at a time.

use std::time::{Duration, Instant};

use super::{
    candidate::Candidate,
    cut::Cut,
    found::Found,
    round::Round,
    scan::{Scope, scan},
    score::score,
    search::Search,
    slice::Slice,
    trace::Tracer,
};
use crate::{
    Counters, Error,
    device::fleet::Fleet,
    schedule::{batcher::Work, control::Audience},
    site::Site,
};

/// Under a quota, most pairs of the first list pass. Lists are then so many times shorter, and
/// thresholds rise sooner.
const SHORTER_LISTS: usize = 4;

impl Work for Search {
    type Slice = Slice;
    type Found = Found;

    fn cost(slice: &Slice) -> u64 {
        slice.cost
    }

    /// Bars belong to one run, and a stored set has its own buffer, and `all_pairs` counts places.
    fn can_share(&self, slice: &Slice) -> bool {
        slice.resident.is_none() && !self.ranks_streamed() && !self.rules.params.all_pairs
    }

    fn find(
        &self,
        fleet: &Fleet,
        slices: &[&Slice],
        audience: Audience<'_>,
        spent: &mut Counters,
    ) -> Result<Vec<Found>, Error> {
        let mut clock = Clock(Instant::now());
        let round = Round::new(self, slices, fleet, audience)?;
        spent.pack_time += clock.lap();
        let (cut, found) =
            (Cut::new(&round), Found { memory: audience.holding(), ..Found::default() });
        let mut finder = Finder { round: &round, cut, found, clock, spent };
        let (queries, parts) = round.paired();
        finder.scan(&Scope::new(&round, parts), &queries.collect::<Vec<_>>())?;

        let Finder { cut, mut found, .. } = finder;
        found.leaders = cut.leaders.into_iter().enumerate().collect();
        found.usage.add(&round.usage);
        Ok(found.share_out(&self.rules, slices))
    }
}

struct Clock(Instant);

impl Clock {
    fn lap(&mut self) -> Duration {
        std::mem::replace(&mut self.0, Instant::now()).elapsed()
    }
}

struct Finder<'a> {
    round: &'a Round<'a>,
    cut: Cut<'a>,
    found: Found,
    clock: Clock,
    spent: &'a mut Counters,
}

impl Finder<'_> {
    /// Fills every cell of some queries in a scope, for as many at a time as keep a list short.
    fn scan(&mut self, scope: &Scope, queries: &[usize]) -> Result<(), Error> {
        let (round, sizes) = (self.round, self.round.search.sizes);
        let shorter = if round.rules.quota().is_some() { SHORTER_LISTS } else { 1 };
        let windows = scope.parts.len().max(scope.letters / sizes.window);
        let lists = (queries.len() * windows).div_ceil(sizes.pairs.div_ceil(shorter));
        for queries in queries.chunks(queries.len().div_ceil(lists.max(1)).max(1)) {
            let asks = self.cut.asks(scope, queries.iter().copied());
            self.settle(scan(round, scope, &asks)?)?;
        }
        Ok(())
    }

    /// Takes one list from its candidates to its sites.
    fn settle(&mut self, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        let round = self.round;
        round.audience.stop_if_gone();
        // A device's passes and the aligner's pairs take about as much again.
        let _list = round.audience.holding().and(2 * size_of_val(&candidates[..]))?;
        round.drop_unpaired(&mut candidates);
        round.label_frames(&mut candidates);
        score(round, &mut candidates);
        self.spent.score_time += self.clock.lap();
        self.cut.apply(&mut candidates);
        let earlier = self.found.sites.len();
        Tracer { round, cut: &mut self.cut, found: &mut self.found }.trace(candidates)?;
        self.found.memory.add(self.found.sites[earlier..].iter().map(Site::bytes).sum())?;
        self.spent.trace_time += self.clock.lap();
        Ok(())
    }
}
