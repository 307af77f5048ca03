use std::{
    panic::resume_unwind,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use crate::Error;

/// Lets other threads watch a run and cancel it. Clones refer to the same run.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<State>);

#[derive(Debug, Default)]
struct State {
    cancelled: AtomicBool,
    records: AtomicU64,
    cells: AtomicU64,
    hits: AtomicU64,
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
    /// Drops the run's waiting work, and ends it with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// What the run has finished so far.
    pub fn progress(&self) -> Progress {
        let State { records, cells, hits, .. } = &*self.0;
        Progress {
            records: records.load(Relaxed),
            cells: cells.load(Relaxed),
            hits: hits.load(Relaxed),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.0.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn advance(&self, step: Progress) {
        self.0.records.fetch_add(step.records, Relaxed);
        self.0.cells.fetch_add(step.cells, Relaxed);
        self.0.hits.fetch_add(step.hits, Relaxed);
    }
}

/// The runs that wait for a piece of work. By default there are none, and the work never stops.
#[derive(Clone, Copy, Default)]
pub(crate) struct Audience<'a>(pub &'a [Control]);

impl Audience<'_> {
    /// Gives up the work if all its runs are cancelled: one long pair can take hours. It unwinds
    /// to [`crate::schedule::pipeline::guarded`], so that the scorers need no way to fail.
    pub fn stop_if_gone(self) {
        if !self.0.is_empty() && self.0.iter().all(|run| run.check().is_err()) {
            resume_unwind(Box::new(Error::Cancelled));
        }
    }
}
