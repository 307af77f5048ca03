//! A round's work, as the batcher sees it.

use super::{
    found::Found,
    round::Round,
    search::Search,
    seek::Seeker,
    slice::Slice,
    stages::{Clock, Stages},
};
use crate::{
    Counters, Error,
    device::fleet::Fleet,
    schedule::{batcher::Work, control::Audience},
};

impl Work for Search {
    type Slice = Slice;
    type Found = Found;

    fn cost(slice: &Slice) -> u64 {
        slice.cost
    }

    /// Bars belong to one run, and a stored set has its own buffer, and `all_pairs` counts places.
    fn can_share(&self, slice: &Slice) -> bool {
        let is_own = slice.resident.is_some() || slice.piece_bars.is_some();
        !is_own && !self.ranks_streamed() && !self.rules.params.all_pairs
    }

    fn find(
        &self,
        fleet: &Fleet,
        slices: &[&Slice],
        audience: Audience<'_>,
        spent: &mut Counters,
    ) -> Result<Vec<Found>, Error> {
        let (found, saving) = loop {
            let mut clock = Clock::start();
            let round = Round::new(self, slices, fleet, audience)?;
            spent.pack_time += clock.lap();
            let mut stages = Stages::new(&round, clock, spent);
            let sought = match self.rules.adapters {
                Some(adapters) => stages.find_adapters(adapters).map(|()| 1),
                None => Seeker::new(&round, &mut stages).seek(),
            };
            match sought {
                Ok(saving) => break (stages.finish(), saving),
                Err(error) => fleet.blame(&round.usage, error)?,
            }
        };
        let mut shares = found.share_out(&self.rules, slices);
        shares.iter_mut().for_each(|share| share.saving = saving);
        Ok(shares)
    }
}
