//! Every probe against every window, in pieces that fit the GPU's memory.

use std::{ops::Range, sync::Arc};

use swsieve_kernels::cuda::abi::{self, Bundles, OVERFLOWED, Ptr, Query, REACHED, WARP};
use swsieve_proto::Kernel;

use super::{
    Fault, Gpu, Job,
    contest::Field,
    job::within,
    plan::{Method, Shape},
    queue::Slot,
    resident::{Memory, Residents, start_of},
    targets::{Load, Loading},
    tiles::Listed,
};
use crate::{
    aligner::alignment::{Edges, Pair},
    device::{Contest, Pass, Probe, Scan, Scored},
};

/// Targets this many tiles long are cut into tiles, unless there are enough of them to fill a bundle.
const LONG_IN_TILES: u32 = 8;

/// A load that stays packed takes none of a job's memory, and may be so many times as large.
const KEPT_LOAD: usize = 4;

/// A scan's windows, sorted.
pub(super) struct Loads {
    loads: Vec<Arc<Load>>,
    /// Whether the set keeps them, so that they can stay packed.
    are_kept: bool,
}

impl Gpu {
    /// Needs no queue, so that none waits meanwhile.
    pub(super) fn sort(&self, scan: &Scan<'_>, budget: usize) -> Result<Loads, Fault> {
        let long = match scan.kernel {
            Kernel::Bpbc => u32::MAX,
            _ => LONG_IN_TILES * self.tuning.tile_width,
        };
        let letters = Job::most_letters_in(budget);
        let has_room = budget == self.tuning.budget && 2 * scan.codes.len() <= self.residents.room;
        let kept = scan.resident.and_then(|set| Some((set.windows?, set.forms)));
        Ok(match kept.filter(|_| has_room) {
            Some((windows, forms)) => {
                let loading = Loading { letters: KEPT_LOAD * letters, long };
                Loads { loads: loading.kept_loads(windows, forms)?, are_kept: true }
            }
            None => {
                Loads { loads: Loading { letters, long }.loads(scan.windows)?, are_kept: false }
            }
        })
    }
}

/// A load's bundles, which go to the GPU when a probe first needs them.
struct Packing<'a> {
    load: &'a Arc<Load>,
    is_kept: bool,
    residents: Option<&'a Residents>,
    /// The bundles, and their targets' numbers if the scan has a contest.
    packed: Option<(Bundles, Ptr<u32>)>,
    /// What they need of the set's memory.
    borrowed: Option<Memory>,
}

impl Job<'_> {
    /// Leaves nothing on the GPU unless it is given `residents`.
    pub(super) fn scan(
        &mut self,
        scan: &Scan<'_>,
        Loads { loads, are_kept }: &Loads,
        residents: Option<&Residents>,
    ) -> Result<Scored<Pass>, Fault> {
        let (mut results, mut sliced_lead) = (Vec::new(), 0.0);
        for load in loads {
            let mut packing =
                Packing { load, is_kept: *are_kept, residents, packed: None, borrowed: None };
            let lists = if scan.contest.is_some() { 2 } else { 1 };
            let list_bytes = lists * load.windows.len() * size_of::<abi::Pass>();
            let bytes = |probe: &Probe<'_>| {
                list_bytes + size_of::<Query>() + probe.codes.len() * size_of::<abi::Quad>()
            };
            let mut probes = 0..0;
            for count in within(scan.probes, lists * self.budget / 4, bytes).map(<[_]>::len) {
                probes = probes.end..probes.end + count;
                let scanned = self.scan_piece(scan, probes.clone(), &mut packing, &mut results);
                // No kernel may be reading the set when it is let go.
                sliced_lead += scanned.inspect_err(|_| _ = self.queue.wait())?;
            }
        }
        let sliced = sliced_lead > 0.0 || self.kernel == Kernel::Bpbc;
        Ok(Scored { results, kernel: if sliced { Kernel::Bpbc } else { Kernel::Wordwise } })
    }

    /// Appends the passes of some probes in one load. Gives the cells that BPBC scored, less those
    /// that it did not.
    fn scan_piece(
        &mut self,
        scan: &Scan<'_>,
        places: Range<usize>,
        packing: &mut Packing<'_>,
        results: &mut Vec<Pass>,
    ) -> Result<f64, Fault> {
        let (load, probes) = (packing.load, &scan.probes[places.clone()]);
        let sorted = &load.sorted;
        let pair = |probe: u32, window: u32| Pass {
            probe: places.start as u32 + probe,
            window: load.windows.start as u32 + window,
            score: None,
        };
        let (mut bundled, mut tiled, mut sliced_lead) = (Vec::new(), Vec::new(), 0.0);
        for (probe, shape) in (0..).zip(self.planner(sorted).shapes(probes)) {
            let cells = probes[probe as usize].codes.len() as f64 * sorted.letters as f64;
            sliced_lead += if matches!(shape.method, Method::Bpbc(_)) { cells } else { -cells };
            let longest = match shape.method {
                Method::Tiles => &sorted.order[..],
                _ => &sorted.order[..(shape.skipped * WARP) as usize],
            };
            tiled.extend(sorted.outliers.iter().chain(longest).map(|&window| pair(probe, window)));
            bundled.extend((shape.method != Method::Tiles).then_some((shape, probe)));
        }
        if bundled.is_empty() {
            return self.scan_in_tiles(scan, tiled, results).map(|()| sliced_lead);
        }

        let (bundles, numbers) = self.pack(scan, packing)?;
        let contest = scan.contest.filter(|_| bundled.iter().any(|(shape, _)| shape.is_exact()));
        let contest = contest.map(|contest| Contest {
            entrants: &contest.entrants[places.clone()],
            targets: &contest.targets[load.windows.clone()],
            ..contest
        });
        let contest = match contest.and_then(|contest| Some((contest, Field::of(&contest)?))) {
            Some((contest, field)) => Some(self.start_contest(&contest, field, numbers)?),
            None => None,
        };
        let passes = match contest {
            Some(contest) => contest.passes,
            None => self.start_passes(bundled.len() * sorted.order.len())?,
        };
        let is_alone = tiled.is_empty();
        // SAFETY: the shapes were planned for these bundles, and the list has room for every pair.
        unsafe { self.launch_shapes(probes, bundled, bundles, passes, is_alone)? };
        // The tiles of the longest targets run meanwhile.
        self.scan_in_tiles(scan, tiled, results)?;
        self.queue.join()?;
        if let Some(contest) = contest {
            // SAFETY: `pack` numbered the bundles' targets, as the scan has a contest.
            unsafe { self.hold_contest(contest)? };
        }

        let mut overflowed = Vec::new();
        for pass in self.take_passes(probes.len(), sorted.order.len())? {
            let pair = pair(pass.query, sorted.order[pass.target as usize]);
            match pass.score {
                OVERFLOWED => overflowed.push(pair),
                score => results.push(Pass { score: (score != REACHED).then_some(score), ..pair }),
            }
        }
        self.scan_in_tiles(scan, overflowed, results).map(|()| sliced_lead)
    }

    fn pack(
        &mut self,
        scan: &Scan<'_>,
        packing: &mut Packing<'_>,
    ) -> Result<(Bundles, Ptr<u32>), Fault> {
        if let Some(packed) = packing.packed {
            return Ok(packed);
        }
        let (load, sorted) = (packing.load, &packing.load.sorted);
        if let Some((set, residents)) = scan.resident.zip(packing.residents) {
            packing.borrowed = match set.windows.filter(|_| packing.is_kept) {
                Some(kept) => residents.packed(load, (scan.codes, &kept.targets), self.queue)?,
                None => residents.letters(set.codes, self.queue)?,
            };
        }
        let letters = match packing.borrowed.as_deref().map(start_of) {
            Some(memory) if packing.is_kept => {
                return Ok(*packing.packed.insert(sorted.packed_at(memory)));
            }
            Some(set) => Ptr::new(set.address() + load.codes.start as u64),
            None => self.queue.upload(Slot::Letters, &scan.codes[load.codes.clone()])?,
        };
        let numbers = match scan.contest {
            Some(contest) => {
                let numbers = sorted.numbered(&contest.targets[load.windows.clone()]);
                self.queue.upload(Slot::TargetNumbers, &numbers)?
            }
            None => Ptr::new(0),
        };
        // SAFETY: the load's extents lie among these letters.
        Ok(*packing.packed.insert((unsafe { sorted.pack(self.queue, letters)? }, numbers)))
    }

    /// Appends those of the pairs that pass, with their scores.
    fn scan_in_tiles(
        &mut self,
        scan: &Scan<'_>,
        pairs: Vec<Pass>,
        results: &mut Vec<Pass>,
    ) -> Result<(), Fault> {
        let edges = Edges::of(self.mode);
        let listed = |pair: &Pass| {
            let Probe { codes: query, threshold } = scan.probes[pair.probe as usize];
            let target = &scan.codes[scan.windows[pair.window as usize].clone()];
            Listed { pair: Pair { query, target, edges }, threshold }
        };
        let scores = self.score_in_tiles(pairs.iter().map(listed), scan.pruning)?;
        for (pair, score) in pairs.into_iter().zip(scores) {
            if score >= scan.probes[pair.probe as usize].threshold {
                results.push(Pass { score: Some(score), ..pair });
            }
        }
        Ok(())
    }
}

impl Shape {
    /// Whether its passes come with their scores.
    fn is_exact(self) -> bool {
        !matches!(self.method, Method::Bpbc(circuit) if !circuit.is_exact())
    }
}
