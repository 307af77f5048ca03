//! What a run has used.

use std::{
    collections::BTreeSet,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::Fleet;
use crate::{device::Scored, lock};

/// The devices and kernels that did some work, and how much.
#[derive(Default)]
pub(crate) struct Usage {
    used: Mutex<BTreeSet<(String, &'static str)>>,
    filled: AtomicU64,
    spared: AtomicU64,
}

impl Usage {
    pub fn note<T>(&self, device: &str, scored: Scored<T>) -> Vec<T> {
        lock(&self.used).insert((device.to_owned(), scored.kernel.as_str()));
        scored.results
    }

    pub fn is_cpu_only(&self) -> bool {
        lock(&self.used).iter().all(|(device, _)| device == "cpu")
    }

    pub(super) fn has_used(&self, name: &str) -> bool {
        lock(&self.used).iter().any(|(device, _)| device == name)
    }

    pub fn add(&self, other: &Self) {
        lock(&self.used).extend(lock(&other.used).iter().cloned());
        self.fill(other.filled.load(Relaxed));
        self.spare(other.spared.load(Relaxed));
    }

    /// Counts cells that were computed.
    pub fn fill(&self, cells: u64) {
        self.filled.fetch_add(cells, Relaxed);
    }

    /// Takes back cells of a matrix that is counted whole.
    pub fn spare(&self, cells: u64) {
        self.spared.fetch_add(cells, Relaxed);
    }

    pub fn filled(&self) -> u64 {
        self.filled.load(Relaxed).saturating_sub(self.spared.load(Relaxed))
    }

    /// The same devices and kernels, with `part` in `whole` of the cells.
    pub fn share(&self, part: u64, whole: u64) -> Self {
        let [filled, spared] = [&self.filled, &self.spared].map(|cells| {
            let share =
                u128::from(cells.load(Relaxed)) * u128::from(part) / u128::from(whole.max(1));
            AtomicU64::new(share as u64)
        });
        Self { used: lock(&self.used).clone().into(), filled, spared }
    }

    /// The devices and the kernels, each joined by commas; what stood ready if none worked.
    pub fn names(&self, fleet: &Fleet) -> (String, String) {
        let (mut devices, mut kernels): (BTreeSet<String>, BTreeSet<&str>) =
            lock(&self.used).iter().cloned().unzip();
        if devices.is_empty() {
            devices.extend(
                fleet
                    .devices()
                    .into_iter()
                    .filter(|info| info.retired.is_none())
                    .map(|info| info.name),
            );
            kernels.insert(fleet.kernel.as_str());
        }
        (Vec::from_iter(devices).join(","), Vec::from_iter(kernels).join(","))
    }
}
