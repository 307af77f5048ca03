//! What a scoring device does. Cutting, selection, ties and traceback sit above it, once, which
//! is why all devices give the same bytes.

mod contest;
pub(crate) mod cpu;
#[cfg_attr(not(feature = "cuda"), path = "no_cuda.rs")]
pub(crate) mod cuda;
pub(crate) mod fleet;
pub(crate) mod rve;

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

pub(crate) use contest::{Contest, Entrant};
use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{
        alignment::{Alignment, Pair},
        prune::Pruning,
    },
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
    pub contest: Option<Contest<'a>>,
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
    /// The scan's windows, if the set keeps them too. A device may then keep its own form of them, in
    /// the same way.
    pub windows: Option<&'a Arc<Windows>>,
}

/// The windows of a scan.
#[derive(Default)]
pub(crate) struct Windows {
    pub ranges: Vec<Range<usize>>,
    /// See [`Contest::targets`].
    pub targets: Vec<u32>,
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

/// The letters of a pair's query and target that hold its best local alignment. Cells score no more
/// there than in the whole pair, and the same along that path, so ties fall the same way.
#[derive(Clone, Debug)]
pub(crate) struct Crop {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Crop {
    pub fn of<'a>(&self, pair: &Pair<'a>) -> Pair<'a> {
        let (query, target) = (&pair.query[self.rows.clone()], &pair.target[self.columns.clone()]);
        Pair { query, target, ..*pair }
    }

    /// From a path in the crop to the same in the whole pair.
    pub fn restore(&self, path: &mut Alignment) {
        path.query_start += self.rows.start;
        path.end.query_end += self.rows.start;
        path.target_start += self.columns.start;
        path.end.target_end += self.columns.start;
    }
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

    /// Each pair that reaches its probe's threshold, once, in any order. It may leave out those that
    /// have [lost](Contest::is_lost) the scan's contest.
    fn scan(&self, scan: &Scan<'_>) -> Result<Scored<Pass>, String>;

    /// The crop of each local pair, whose best score is given and positive. None at all, if it cannot
    /// find them faster than the aligner would.
    fn locate(
        &self,
        _scoring: &Scoring,
        _pairs: &[Pair<'_>],
        _scores: &[i32],
        _audience: Audience<'_>,
    ) -> Result<Scored<Crop>, String> {
        Ok(Scored { results: Vec::new(), kernel: Kernel::Wordwise })
    }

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
