//! Thresholds that rise as a run's results come in, for its later rounds.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

/// For each held record, the least score that can still matter: to a query's `top`, or to a
/// target's `margin`. Any thread may raise one at any time, so a round that reads an old value
/// only does more than it must.
pub(super) struct Bars(Box<[AtomicI32]>);

impl Bars {
    pub fn new(records: usize) -> Self {
        Self((0..records).map(|_| AtomicI32::new(i32::MIN)).collect())
    }

    #[inline]
    pub fn get(&self, record: usize) -> i32 {
        self.0[record].load(Relaxed)
    }

    pub fn raise(&self, record: usize, score: i32) {
        self.0[record].fetch_max(score, Relaxed);
    }
}
