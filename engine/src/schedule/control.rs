use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use super::memory::{Allowance, Holding, Meter};
use crate::Error;

/// Lets other threads watch a run and cancel it. Clones refer to the same run.
#[derive(Clone, Debug, Default)]
pub struct Control {
    state: Arc<State>,
    /// In the copy that a round has: when the round has outrun its pool.
    deadline: Option<Instant>,
}

#[derive(Debug, Default)]
struct State {
    cancelled: AtomicBool,
    records: AtomicU64,
    cells: AtomicU64,
    hits: AtomicU64,
    meter: Option<Arc<Meter>>,
    /// The fastest pool that the run has not outrun.
    first_pool: AtomicUsize,
}

/// What a run has finished so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// Streamed records.
    pub records: u64,
    /// Matrix cells.
    pub cells: u64,
    /// Hits given to the sink.
    pub hits: u64,
}

impl Control {
    /// For a run that must ask for its memory.
    pub fn with_allowance(allowance: impl Allowance + 'static) -> Self {
        let state = State { meter: Some(Arc::new(Meter::new(allowance))), ..State::default() };
        Self { state: Arc::new(state), deadline: None }
    }

    /// Drops the run's waiting work, and ends it with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.state.cancelled.store(true, Relaxed);
    }

    /// Fails once the run has been cancelled.
    pub fn check(&self) -> Result<(), Error> {
        if self.state.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// What the run has finished so far.
    pub fn progress(&self) -> Progress {
        let State { records, cells, hits, .. } = &*self.state;
        Progress {
            records: records.load(Relaxed),
            cells: cells.load(Relaxed),
            hits: hits.load(Relaxed),
        }
    }

    pub(crate) fn advance(&self, step: Progress) {
        self.state.records.fetch_add(step.records, Relaxed);
        self.state.cells.fetch_add(step.cells, Relaxed);
        self.state.hits.fetch_add(step.hits, Relaxed);
    }

    /// A count of none of the run's memory yet.
    #[inline]
    pub(crate) fn holding(&self) -> Holding {
        Holding::new(self.state.meter.clone())
    }

    /// The memory that the run holds, if that is counted.
    pub(crate) fn held_bytes(&self) -> Option<u64> {
        self.state.meter.as_deref().map(Meter::held)
    }

    pub(super) fn until(&self, deadline: Option<Instant>) -> Self {
        Self { state: self.state.clone(), deadline }
    }

    pub(super) fn first_pool(&self) -> usize {
        self.state.first_pool.load(Relaxed)
    }

    pub(super) fn leave_pool(&self, pool: usize) {
        self.state.first_pool.fetch_max(pool + 1, Relaxed);
    }
}

/// The runs that wait for a piece of work. By default there are none, and the work never stops.
#[derive(Clone, Copy, Default)]
pub(crate) struct Audience<'a>(pub &'a [Control]);

impl Audience<'_> {
    /// Fails if all the runs are cancelled, as one long pair can take hours, or if the work has
    /// outrun its pool. Once it has failed, it always does.
    pub fn check(self) -> Result<(), Error> {
        let Some(first) = self.0.first() else { return Ok(()) };
        if self.0.iter().all(|run| run.check().is_err()) {
            return Err(Error::Cancelled);
        }
        if first.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Error::Outran);
        }
        Ok(())
    }

    /// For a loop that has no way to fail. It may end early, with wrong results, if its caller
    /// calls [`check`](Self::check) before it uses them.
    pub fn is_gone(self) -> bool {
        self.check().is_err()
    }

    /// The first run answers for a shared round's memory. If it is refused, each is tried alone.
    pub fn holding(self) -> Holding {
        self.0.first().map(Control::holding).unwrap_or_default()
    }
}
