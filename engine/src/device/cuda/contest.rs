//! Has the GPU thin its passes by `top` or `best`, so that those of sure losers do not come back.

use swsieve_kernels::cuda::abi::{self, Fill, Passes, Ptr};
use swsieve_proto::Side;

use super::{
    Fault, Job,
    queue::{Grid, Slot},
};
use crate::device::Contest;

/// One thread finds an owner's bar, and would be slow with more places than this.
const MOST_PLACES: usize = 4096;

/// With so many piles to a place, few of the winners share one.
const PILES_A_PLACE: usize = 4;

/// The threads that go along a list, for each multiprocessor.
const THREADS: usize = 1024;

/// The size of a contest that is worth holding.
#[derive(Clone, Copy)]
pub(super) struct Field {
    owners: usize,
    piles: usize,
    pairs: usize,
}

impl Field {
    pub fn of(contest: &Contest<'_>) -> Option<Self> {
        let Contest { side, places, entrants, targets } = *contest;
        let pairs = entrants.len() * targets.len();
        let queries = (entrants.last()?.query - entrants[0].query) as usize + 1;
        let targets = (targets.last()? - targets[0]) as usize + 1;
        let (owners, competitors) =
            if side == Side::Queries { (queries, targets) } else { (targets, queries) };
        let piles = competitors.min(PILES_A_PLACE * places).next_power_of_two();
        // The numbers of a few scattered targets could ask for any amount of memory.
        let is_worth = places < competitors && places <= MOST_PLACES && owners * piles <= 2 * pairs;
        is_worth.then_some(Self { owners, piles, pairs })
    }
}

impl Job<'_> {
    /// The argument of a contest's kernels. The scoring kernels are to fill its `passes`, and
    /// [`take_passes`](Self::take_passes) gives what is kept.
    pub(super) fn start_contest(
        &mut self,
        contest: &Contest<'_>,
        Field { owners, piles, pairs }: Field,
        targets: Ptr<u32>,
    ) -> Result<abi::Contest, Fault> {
        let first = contest.entrants[0].query;
        let entrants = contest.entrants.iter().map(|entrant| abi::Entrant {
            query: entrant.query - first,
            bonus: entrant.bonus,
            least_hit: entrant.least_hit,
        });
        let standings = owners * (abi::Contest::FIRST_PILE as usize + piles);
        let threads = pairs.min(THREADS * self.hardware.multiprocessors as usize);
        Ok(abi::Contest {
            passes: Passes {
                count: self.queue.upload(Slot::EntryCount, &[0])?,
                list: self.queue.reserve(Slot::Entries, pairs)?,
            },
            kept: self.start_passes(pairs)?,
            entrants: self.queue.upload(Slot::Entrants, &entrants.collect::<Vec<_>>())?,
            targets,
            standings: self.filled(Slot::Standings, standings, i32::MIN)?,
            by_target: (contest.side != Side::Queries).into(),
            owners: owners as u32,
            piles: piles as u32,
            places: contest.places as u32,
            threads: Grid::of(threads).threads_in_all(),
        })
    }

    /// # Safety
    /// It must be the last that was started, with a number in `targets` for each target of its passes.
    pub(super) unsafe fn hold_contest(&mut self, work: abi::Contest) -> Result<(), Fault> {
        let along_the_list = Grid::of(work.threads as usize);
        // SAFETY: the caller promises it, and the grids are as `Contest` says.
        unsafe {
            self.queue.launch("deal_passes", along_the_list, work)?;
            self.queue.launch("find_bars", Grid::of(work.owners as usize), work)?;
            self.queue.launch("keep_passes", along_the_list, work)
        }
    }

    /// Device memory for `count` words, at least one, which the GPU sets to `value`.
    pub(super) fn filled(
        &mut self,
        slot: Slot,
        count: usize,
        value: i32,
    ) -> Result<Ptr<i32>, Fault> {
        let words = self.queue.reserve(slot, count)?;
        let work = Fill { words, count: count as u32, value };
        // SAFETY: there is a thread and room for each word.
        unsafe { self.queue.launch("fill", Grid::of(count), work)? };
        Ok(words)
    }
}
