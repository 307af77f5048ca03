//! Lets slices grow when pruning makes them cheaper than their matrices.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// One cheap slice may be luck, so the next is at most so many times as large.
const MOST_GROWTH: u64 = 8;

/// How many times less than their estimate the last slices have cost.
pub(super) struct Pace(AtomicU64);

impl Pace {
    pub fn new() -> Self {
        Self(1.into())
    }

    pub fn saving(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub fn learn(&self, saving: u64) {
        self.0.store(saving.clamp(1, self.saving().saturating_mul(MOST_GROWTH)), Relaxed);
    }
}
