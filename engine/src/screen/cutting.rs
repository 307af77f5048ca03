//! Cuts a scope's parts into the windows of a scan, as many as fill the device.

use std::{convert::Infallible, sync::Arc};

use swsieve_proto::Mode;

use super::{round::Round, scope::Scope, shelf::ShelfKey, sizes::LEAST_WINDOWS};
use crate::{
    device::{CodesKey, Windows},
    forms::Form,
    windows::overlapping,
};

/// From this many letters on, a probe has strips enough for a GPU to score it in tiles.
const LONG_PROBE: usize = 1024;
/// On a GPU, a long probe and a window take so many lanes in a bundle,
const LANES_IN_A_BUNDLE: usize = 64;
/// and in tiles one for so many letters of the probe.
const ROWS_A_LANE: usize = 4;

/// A short probe and a window can keep so many lanes of a GPU busy.
const LANES_IN_A_GROUP: usize = 32;

/// The probes of a scan.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    probes: usize,
    long_probes: usize,
    long_rows: usize,
}

impl Demand {
    pub fn add(&mut self, rows: usize, probes: usize) {
        self.probes += probes;
        if rows >= LONG_PROBE {
            self.long_probes += probes;
            self.long_rows += probes * rows;
        }
    }
}

/// A scope's windows, and the part that each is in.
pub(super) struct Cutting {
    pub windows: Arc<Windows>,
    pub parts: Vec<u32>,
    /// The letters of all the windows.
    pub letters: usize,
    /// Whether the set keeps it.
    pub is_kept: bool,
}

impl Form for Cutting {
    /// The last are the step and the overlap.
    type Key = (CodesKey, ShelfKey, (usize, usize));

    fn bytes(&self) -> usize {
        size_of_val(&self.windows.ranges[..]) + 2 * size_of_val(&self.parts[..])
    }
}

impl Scope {
    /// Its shelf, if that has parts enough to fill a GPU however they are cut. Their windows then
    /// depend little on the probes, and the set keeps them.
    fn full_shelf(&self, round: &Round<'_>) -> Option<&ShelfKey> {
        self.shelf.as_ref().filter(|_| self.parts.len() >= round.search.sizes.least_shelved)
    }

    /// From one window's start to the next. Little overlap matters less than full lanes.
    pub fn step(&self, round: &Round<'_>, demand: Demand, overlap: usize) -> usize {
        let (fleet, sizes, total) = (round.fleet, round.search.sizes, self.letters);
        if self.full_shelf(round).is_some() {
            return (sizes.overlaps * overlap.next_power_of_two()).max(sizes.window);
        }
        let (mut probes, has_gpu) = (demand.probes, fleet.working_gpus() > 0);
        if has_gpu && demand.long_probes > 0 && overlap >= LONG_PROBE {
            // Windows enough for bundles would be mostly overlap. Tiles need only a few.
            if LANES_IN_A_BUNDLE * demand.long_probes * (total / overlap) < fleet.lanes() {
                let windows = (ROWS_A_LANE * fleet.lanes()).div_ceil(demand.long_rows);
                return total.div_ceil(windows).max(overlap);
            }
            probes += (LANES_IN_A_BUNDLE - 1) * demand.long_probes;
        }
        // A CPU can put the probes in its lanes instead, and then more windows only add overlap.
        let probes_fill_lanes =
            probes >= 4 * fleet.lanes() && !has_gpu && round.rules.mode != Mode::Infix;
        let wanted =
            if probes_fill_lanes { 1 } else { (fleet.lanes() / probes).max(LEAST_WINDOWS) };
        let roomy = (sizes.overlaps * overlap).max(sizes.window);
        if has_gpu && LANES_IN_A_GROUP * demand.probes * self.parts.len() >= fleet.lanes() {
            // Large groups fill the card with the parts as they are, and cutting only adds overlap.
            return roomy;
        }
        // Windows fill the lanes a whole number of times, and each part may add one.
        let lanes = if total > roomy * LEAST_WINDOWS { wanted.max(LEAST_WINDOWS) } else { wanted };
        let fills = total.div_ceil(roomy * lanes).max(1);
        let windows = fills * lanes - self.parts.len().min(lanes / 2);
        total.div_ceil(windows).max(overlap * sizes.overlaps.min(2) / 4).max(1)
    }

    /// Windows that overlap by at least `overlap`. They have their targets' numbers if the set keeps
    /// them, or if those are wanted.
    pub fn cut(
        &self,
        round: &Round<'_>,
        demand: Demand,
        mut overlap: usize,
        wants_targets: bool,
    ) -> Arc<Cutting> {
        if let Some((shelf, set)) = self.full_shelf(round).zip(round.resident) {
            let (step, overlap) = (self.step(round, demand, overlap), overlap.next_power_of_two());
            let by =
                if self.longest > step + overlap { (step, overlap) } else { (1, self.longest) };
            let Ok(kept) = set.forms.get((set.key(), shelf.clone(), by), |_| {
                Ok::<_, Infallible>(Cutting { is_kept: true, ..self.cut_by(round, by, true) })
            });
            return kept;
        }
        if !round.rules.holds_queries() {
            // Each slice then cuts the same windows, which the device has transposed already.
            overlap = overlap.next_multiple_of(overlap.next_power_of_two().div_ceil(8));
        }
        Arc::new(self.cut_by(round, (self.step(round, demand, overlap), overlap), wants_targets))
    }

    fn cut_by(
        &self,
        round: &Round<'_>,
        (step, overlap): (usize, usize),
        numbered: bool,
    ) -> Cutting {
        let count = self.parts.len();
        let (mut ranges, mut parts) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (&part, codes) in self.parts.iter().zip(&self.codes) {
            ranges.extend(overlapping(codes.clone(), step, overlap));
            parts.resize(ranges.len(), part);
        }
        let target = |&part: &u32| round.parts[part as usize].target as u32;
        let targets = if numbered { parts.iter().map(target).collect() } else { Vec::new() };
        let letters = ranges.iter().map(|window| window.len()).sum();
        Cutting { windows: Arc::new(Windows { ranges, targets }), parts, letters, is_kept: false }
    }
}
