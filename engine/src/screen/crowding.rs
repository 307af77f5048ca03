//! Keeps a slice's sites few, where a run's memory is counted.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How many records the next slice may have. Until a slice has come back, every pair is taken for
/// a hit. After that, records are taken to have as many sites as those of the last.
pub(super) struct Crowding {
    most_sites: usize,
    most_records: AtomicUsize,
}

impl Crowding {
    pub fn new(most_sites: usize, held_records: usize) -> Self {
        Self { most_sites, most_records: (most_sites / held_records.max(1)).into() }
    }

    pub fn most_records(&self) -> usize {
        self.most_records.load(Relaxed).max(1)
    }

    pub fn learn(&self, records: usize, sites: usize) {
        self.most_records.store(self.most_sites.saturating_mul(records) / sites.max(1), Relaxed);
    }
}
