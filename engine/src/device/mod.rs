//! What a scoring device does. Cutting, selection, ties and traceback sit above it, once, which
//! is why all devices give the same bytes.

pub(crate) mod cpu;
#[cfg_attr(not(feature = "cuda"), path = "no_cuda.rs")]
pub(crate) mod cuda;
pub(crate) mod fleet;
pub(crate) mod rve;

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{alignment::Pair, prune::Pruning},
    forms::Forms,
    params::scoring::Scoring,
    schedule::control::Audience,
};

/// One strand of one query.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe<'a> {
    /// Never empty.
    pub codes: &'a [u8],
    /// At least 1 in the modes `local` and `overlap`.
    pub threshold: i32,
}

/// Every probe against every window, each window scored as a whole target.
#[derive(Clone, Copy)]
pub(crate) struct Scan<'a> {
    pub scoring: &'a Scoring,
    pub mode: Mode,
    pub kernel: Kernel,
    pub probes: &'a [Probe<'a>],
    /// Encoded target letters, of which the windows may use only a part.
    pub codes: &'a [u8],
    /// Ranges of `codes`, never empty, in rising order. They may overlap.
    pub windows: &'a [Range<usize>],
    /// Set if `codes` is all of a set's codes.
    pub resident: Option<Resident<'a>>,
    pub audience: Audience<'a>,
    pub pruning: Pruning<'a>,
}

/// The codes of a set, which later scans will use again.
#[derive(Clone, Copy)]
pub(crate) struct Resident<'a> {
    /// A device may keep its copy for as long as a weak reference to them is alive.
    pub codes: &'a Arc<Vec<u8>>,
    /// Where to keep what is worked out from them.
    pub forms: &'a Forms,
}

/// Tells one buffer of a set's codes from all others, even after it has been freed.
pub(crate) struct CodesKey(Weak<Vec<u8>>);

impl PartialEq for CodesKey {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

impl Resident<'_> {
    pub fn key(&self) -> CodesKey {
        CodesKey(Arc::downgrade(self.codes))
    }
}

/// A probe and a window that may reach the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pass {
    pub probe: u32,
    pub window: u32,
    /// Exact, and at least the threshold. `None` says only that it may: the caller rescores the
    /// pair, and drops it if it falls short.
    pub score: Option<i32>,
}

/// A device's results, and the kernel that gave most of them.
pub(crate) struct Scored<T> {
    pub results: Vec<T>,
    pub kernel: Kernel,
}

/// A device, as users see it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceInfo {
    /// `cpu` or `cuda:N`.
    pub name: String,
    /// The hardware, in a few words.
    pub description: String,
    /// Why it no longer takes work, if it has failed.
    pub retired: Option<String>,
}

/// Errors are messages for the user. Several threads may call a device at once.
pub(crate) trait Device: Send + Sync {
    fn info(&self) -> DeviceInfo;

    /// How many probe-window pairs it scores at once. Long targets are cut to give it that many.
    fn lanes(&self) -> usize;

    /// Says why, if it cannot score so with a kernel that was asked for by name.
    fn accepts(&self, scoring: &Scoring, mode: Mode, kernel: Kernel) -> Result<(), String>;

    /// Each pair that reaches its probe's threshold, once, in any order.
    fn scan(&self, scan: &Scan<'_>) -> Result<Scored<Pass>, String>;

    /// The exact score of each pair. No side is empty, and all have the edges of `mode`.
    fn score_pairs(
        &self,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        pairs: &[Pair<'_>],
        audience: Audience<'_>,
        pruning: Pruning<'_>,
    ) -> Result<Scored<i32>, String>;
}
