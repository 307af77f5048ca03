//! Plans a wordwise scan by its shape: which side fills the lanes, how wide they are, and
//! which sequences are so long beside the rest that they are better scored a pair at a time.
//!
//! The sequences of one side run down the `rows`. Those of the other run along the `columns`, and
//! are dealt to the lanes.

use std::sync::Arc;

use rayon::prelude::*;
use swsieve_kernels::{
    Table,
    cpu::{
        Interrupt,
        simd::Simd,
        sweep::{self, Layout, Rows, Sweep, Width},
    },
};
use swsieve_proto::Mode;

use super::layouts;
use crate::{
    aligner::{
        Aligner,
        alignment::{Edges, Pair},
    },
    device::{Pass, Resident, Scan},
};

/// Row sequences that share a pass over the lanes. Their carried scores fit the L2 cache.
const GROUP_ROWS: usize = 2048;
/// A taller row sequence is swept by itself, in strips, to keep them there.
const STRIP_ROWS: usize = 4096;
/// Letters laid out at once, unless that would leave each lane too few sequences to even out.
const LAYOUT_LETTERS: usize = 2 << 20;
/// The same for tall row sequences, which take long and are often fewer than the threads.
const TALL_LAYOUT_LETTERS: usize = 1 << 17;
/// Pairs handed to the aligner at once.
const MOST_PAIRS: usize = 1 << 16;

// Costs, in the time that the sweep takes for one vector of cells.
/// Looking up a column, or starting on a row sequence.
const COLUMN_COST: usize = 8;
/// Setting out on a sweep.
const SWEEP_COST: usize = 1000;
/// A byte vector's worth of cells, scored a pair at a time.
const PAIR_CELLS_COST: usize = 6;
const PAIR_COST: usize = 150;

/// A probe or a window, with its index in the scan.
#[derive(Clone, Copy)]
struct Sequence<'a> {
    index: u32,
    codes: &'a [u8],
}

pub(super) fn scan(simd: Simd, scan: &Scan<'_>) -> Vec<Pass> {
    scan_in_strips(simd, scan, STRIP_ROWS)
}

fn scan_in_strips(simd: Simd, scan: &Scan<'_>, strip_rows: usize) -> Vec<Pass> {
    let probes: Vec<_> = (0..)
        .zip(scan.probes)
        .map(|(index, probe)| Sequence { index, codes: probe.codes })
        .collect();
    let windows: Vec<_> = (0..)
        .zip(scan.windows)
        .map(|(index, window)| Sequence { index, codes: &scan.codes[window.clone()] })
        .collect();
    let interrupt = &|| scan.audience.is_gone();
    let plan = Plan {
        simd,
        scan,
        swapped: false,
        resident: scan.resident,
        table: &scan.scoring.table,
        strip_rows,
        interrupt,
    };
    // `infix` treats the two sides differently, and has no kernel with the query in the lanes.
    if scan.mode != Mode::Infix && windows.len() < 4 * simd.bytes() {
        let table = std::array::from_fn(|row| plan.table.map(|scores| scores[row]));
        let swapped = Plan { swapped: true, resident: None, table: &table, ..plan };
        let cost = |rows, columns| Shape::new(simd, Width::Bits8, rows).split(columns).cost;
        if cost(&windows, &probes) < cost(&probes, &windows) {
            return swapped.score(&windows, &probes);
        }
    }
    plan.score(&probes, &windows)
}

#[derive(Clone, Copy)]
struct Plan<'a> {
    simd: Simd,
    scan: &'a Scan<'a>,
    /// Whether the probes fill the lanes and the windows run down the rows.
    swapped: bool,
    /// Set if the columns are windows of a set, which later scans will sweep too.
    resident: Option<Resident<'a>>,
    table: &'a Table,
    strip_rows: usize,
    interrupt: Interrupt<'a>,
}

impl<'a> Plan<'a> {
    fn sweep(&self, width: Width) -> Sweep<'a> {
        let scoring = self.scan.scoring;
        Sweep {
            simd: self.simd,
            width,
            table: self.table,
            extremes: (scoring.lowest, scoring.highest),
            gap_open: scoring.gap_open,
            gap_extend: scoring.gap_extend,
            merged: scoring.gaps_merge(),
            mode: match self.scan.mode {
                Mode::Infix => sweep::Mode::Infix,
                Mode::Overlap => sweep::Mode::Overlap,
                Mode::Global => sweep::Mode::Global,
                _ => sweep::Mode::Local,
            },
            strip_rows: self.strip_rows,
            interrupt: self.interrupt,
        }
    }

    /// Gives each row sequence the narrowest lanes that hold it.
    fn score(&self, rows: &[Sequence<'_>], columns: &[Sequence<'_>]) -> Vec<Pass> {
        let longest = columns.iter().map(|column| column.codes.len()).max().unwrap_or(0);
        let (mut passes, mut rest) = (Vec::new(), rows.to_vec());
        for width in Width::ALL {
            let (sweep, held): (_, Vec<_>);
            sweep = self.sweep(width);
            (held, rest) = rest.into_iter().partition(|row| sweep.holds(row.codes.len(), longest));
            if !held.is_empty() {
                passes.extend(self.score_at(width, &held, columns));
            }
        }
        passes.extend(self.score_pairs(&rest, columns));
        passes
    }

    fn score_at(&self, width: Width, rows: &[Sequence<'_>], columns: &[Sequence<'_>]) -> Vec<Pass> {
        let longest_swept = Shape::new(self.simd, width, rows).split(columns).longest_swept;
        let (swept, apart): (Vec<_>, Vec<_>) =
            columns.iter().partition(|column| column.codes.len() <= longest_swept);
        let (tall, short): (Vec<Sequence<'_>>, Vec<_>) =
            rows.iter().partition(|row| row.codes.len() > self.strip_rows);
        let groups: Vec<_> = tall.chunks(1).chain(runs(&short, GROUP_ROWS)).collect();
        let sweep = self.sweep(width);
        let mut passes = self.score_pairs(rows, &apart);
        let letters = if tall.is_empty() { LAYOUT_LETTERS } else { TALL_LAYOUT_LETTERS };
        let letters = letters.max(8 * width.lanes(self.simd) * longest_swept);
        passes.par_extend(runs(&swept, letters).into_par_iter().flat_map(|columns| {
            let layout = self.lay_out(&sweep, columns);
            let sweep_group = |group: &&[Sequence<'_>]| {
                let (mut passes, mut overflowed) = (Vec::new(), vec![Vec::new(); group.len()]);
                sweep.run(
                    &layout,
                    &self.with_thresholds(group, columns),
                    &mut |row, column, score| match score {
                        Some(_) => passes.extend(self.pass(&group[row], &columns[column], score)),
                        None => overflowed[row].push(columns[column]),
                    },
                );
                for (row, columns) in group.iter().zip(overflowed) {
                    passes.extend(self.redo_wider(width, row, &columns));
                }
                passes
            };
            groups.par_iter().with_max_len(1).flat_map_iter(sweep_group).collect::<Vec<_>>()
        }));
        passes
    }

    fn lay_out(&self, sweep: &Sweep<'_>, columns: &[Sequence<'_>]) -> Arc<Layout> {
        let window = |column: &Sequence<'_>| self.scan.windows[column.index as usize].clone();
        match self.resident {
            Some(resident) => layouts::kept(resident, sweep, columns.iter().map(window).collect()),
            None => sweep.lay_out(&columns.iter().map(|c| c.codes).collect::<Vec<_>>()).into(),
        }
    }

    /// A few are left to the caller, which scores a hit again anyway to find where it ends.
    fn redo_wider(&self, width: Width, row: &Sequence<'_>, columns: &[Sequence<'_>]) -> Vec<Pass> {
        let wider = if width == Width::Bits8 { Width::Bits16 } else { Width::Bits32 };
        if columns.len() >= wider.lanes(self.simd) {
            // No other scan will overflow on just these windows.
            Self { resident: None, ..*self }.score_at(wider, &[*row], columns)
        } else {
            columns.iter().filter_map(|column| self.pass(row, column, None)).collect()
        }
    }

    fn with_thresholds<'s>(
        &self,
        rows: &[Sequence<'s>],
        columns: &[Sequence<'_>],
    ) -> Vec<Rows<'s>> {
        let threshold = |probe: &Sequence<'_>| self.scan.probes[probe.index as usize].threshold;
        let shared = self.swapped.then(|| columns.iter().map(threshold).min()).flatten();
        let rows = rows.iter().map(|row| Rows {
            codes: row.codes,
            threshold: shared.unwrap_or_else(|| threshold(row)),
        });
        rows.collect()
    }

    fn probe_and_window<T>(&self, row: T, column: T) -> (T, T) {
        if self.swapped { (column, row) } else { (row, column) }
    }

    fn pass(&self, row: &Sequence<'_>, column: &Sequence<'_>, score: Option<i32>) -> Option<Pass> {
        let (probe, window) = self.probe_and_window(row.index, column.index);
        let threshold = self.scan.probes[probe as usize].threshold;
        score.is_none_or(|score| score >= threshold).then_some(Pass { probe, window, score })
    }

    fn score_pairs(&self, rows: &[Sequence<'_>], columns: &[Sequence<'_>]) -> Vec<Pass> {
        let Scan { scoring, audience, pruning, .. } = *self.scan;
        let aligner = Aligner { scoring, simd: self.simd, audience, pruning };
        let edges = Edges::of(self.scan.mode);
        let mut all =
            columns.iter().flat_map(|column| rows.iter().map(move |row| (row, column))).peekable();
        let mut passes = Vec::new();
        while all.peek().is_some() {
            let some: Vec<_> = all.by_ref().take(MOST_PAIRS).collect();
            let pairs: Vec<_> =
                (some.iter().map(|(row, column)| self.probe_and_window(row.codes, column.codes)))
                    .map(|(query, target)| Pair { query, target, edges })
                    .collect();
            let threshold = |(row, column): &(&Sequence<'_>, &Sequence<'_>)| {
                self.scan.probes[self.probe_and_window(row.index, column.index).0 as usize]
                    .threshold
            };
            let thresholds: Vec<_> = some.iter().map(threshold).collect();
            let Ok(ends) = aligner.ends_reaching(&pairs, &thresholds) else { break };
            let scored = some.iter().zip(ends);
            passes.extend(
                scored.filter_map(|((row, column), end)| self.pass(row, column, Some(end?.score))),
            );
        }
        passes
    }
}

/// Cuts sequences into the fewest runs of about equal size that stay near `most` letters.
fn runs<'s, 'a>(sequences: &'s [Sequence<'a>], most: usize) -> Vec<&'s [Sequence<'a>]> {
    let total: usize = sequences.iter().map(|sequence| sequence.codes.len()).sum();
    let (size, mut letters) = (total.div_ceil(total.div_ceil(most).max(1)), 0);
    let stays = move |sequence: &Sequence<'_>, _: &Sequence<'_>| {
        letters += sequence.codes.len();
        letters < size || {
            letters = 0;
            false
        }
    };
    sequences.chunk_by(stays).collect()
}

/// The row side of a scan, for estimating costs.
struct Shape {
    vector_bytes: usize,
    lanes: usize,
    sequences: usize,
    rows: usize,
}

struct Split {
    /// Longer column sequences are scored a pair at a time.
    longest_swept: usize,
    cost: usize,
}

impl Shape {
    fn new(simd: Simd, width: Width, rows: &[Sequence<'_>]) -> Self {
        let letters = rows.iter().map(|row| row.codes.len()).sum();
        Self {
            vector_bytes: simd.bytes(),
            lanes: width.lanes(simd),
            sequences: rows.len(),
            rows: letters,
        }
    }

    /// The sweep lasts as long as its fullest lane, so it may pay to take the longest out.
    fn split(&self, columns: &[Sequence<'_>]) -> Split {
        let total: usize = columns.iter().map(|column| column.codes.len()).sum();
        let fair_share = total / self.lanes;
        let mut lengths: Vec<usize> = columns
            .iter()
            .map(|column| column.codes.len())
            .filter(|&length| length > fair_share / 2)
            .collect();
        lengths.push(fair_share / 2);
        lengths.sort_unstable_by(|a, b| b.cmp(a));

        let pair_cost = |letters: usize, count: usize| {
            letters * self.rows * PAIR_CELLS_COST / self.vector_bytes
                + count * self.sequences * PAIR_COST
        };
        let mut best = Split { longest_swept: 0, cost: pair_cost(total, columns.len()) };
        let mut apart = 0;
        for (count, &longest_swept) in lengths.iter().enumerate() {
            let fullest = longest_swept.max((total - apart) / self.lanes);
            let sweep_cost = SWEEP_COST + fullest * (self.rows + self.sequences + COLUMN_COST);
            let cost = sweep_cost + pair_cost(apart, count);
            if cost < best.cost {
                best = Split { longest_swept, cost };
            }
            apart += longest_swept;
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use swsieve_proto::Kernel;

    use super::*;
    use crate::{check::selftest::Trial, device::cpu::Cpu};

    #[test]
    fn strips_of_any_height_equal_the_reference() {
        for simd in Simd::available() {
            for (first, strip_rows) in (0..).step_by(100).zip([1, 2, 3, 7, 30]) {
                let longest = 20 + 4 * strip_rows;
                let trial = Trial {
                    seeds: first..first + 100,
                    most_targets: 200,
                    longest_query: longest,
                    longest_target: longest.min(70),
                };
                let scan = |scan: &Scan<'_>| Ok(scan_in_strips(simd, scan, strip_rows));
                trial.scan_by(&Cpu { simd }, Kernel::Wordwise, scan).unwrap();
            }
        }
    }
}
