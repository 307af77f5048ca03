//! Cuts long stretches into overlapping windows, and has a device screen them.
//!
//! Windows overlap by the longest alignment that can pass, so each such alignment lies whole in
//! some window. The first window to reach a pair's best score then holds the alignment that wins
//! the ties, and every other path to its end cell.

use std::{collections::BTreeMap, ops::Range};

use swsieve_proto::{Mode, Strand};

use super::block::Block;
use crate::{
    Error,
    aligner::alignment::Edges,
    device::{
        Probe, Scan,
        fleet::{Fleet, Usage},
    },
    schedule::control::Audience,
};

/// Lanes that any device can fill with one probe.
pub(super) const LEAST_WINDOWS: usize = 64;

/// One strand of a query and one window that may hold a site.
#[derive(Clone)]
pub(super) struct Candidate {
    pub query: usize,
    pub strand: Strand,
    pub stretch: usize,
    pub window: Range<usize>,
    /// Exact, if known.
    pub score: Option<i32>,
}

/// Probes that share windows.
#[derive(Default)]
struct Group<'a> {
    probes: Vec<Probe<'a>>,
    sources: Vec<(usize, Strand)>,
    overlap: usize,
}

pub(super) fn screen(
    block: &Block<'_>,
    fleet: &Fleet,
    audience: Audience<'_>,
    usage: &Usage,
) -> Result<Vec<Candidate>, Error> {
    let rules = &block.search.rules;
    let lengths = || block.stretches.iter().map(|stretch| stretch.codes.len());
    let (total, longest) = (lengths().sum::<usize>(), lengths().max().unwrap_or(0));
    let probes = (block.queries().len() * rules.strands.len()).max(1);
    // A CPU can put the probes in its lanes instead, and then more windows only add overlap.
    let probes_fill_lanes =
        probes >= 4 * fleet.lanes() && fleet.working_gpus() == 0 && rules.mode != Mode::Infix;
    let wanted = if probes_fill_lanes { 1 } else { (fleet.lanes() / probes).max(LEAST_WINDOWS) };
    // From one window's start to the next. Little overlap matters less than full lanes.
    let sizes = block.search.sizes;
    let step = |overlap: usize| {
        let roomy = (sizes.overlaps * overlap).max(sizes.window);
        // Windows go through the lanes in whole rounds, and each stretch may add one.
        let lanes = if total > roomy * LEAST_WINDOWS { wanted.max(LEAST_WINDOWS) } else { wanted };
        let rounds = total.div_ceil(roomy * lanes).max(1);
        let windows = rounds * lanes - block.stretches.len().min(lanes / 2);
        total.div_ceil(windows).max(overlap * sizes.overlaps.min(2) / 4).max(1)
    };

    let mut candidates = Vec::new();
    let mut groups: BTreeMap<Option<u32>, Group<'_>> = BTreeMap::new();
    for (query, sought) in block.queries().iter().enumerate() {
        let threshold = block.reported(query);
        if sought.query.len() == 0 {
            candidates
                .extend(empty_query(block, query).filter(|empty| empty.score >= Some(threshold)));
            continue;
        }
        for &strand in rules.strands {
            let codes = sought.query.codes(strand);
            let span = rules.scoring.span(codes, threshold);
            let is_cut = rules.mode != Mode::Global && longest > span + step(span);
            let group = groups.entry(is_cut.then(|| span.ilog2() / 2)).or_default();
            group.probes.push(Probe { codes, threshold });
            group.sources.push((query, strand));
            group.overlap = if is_cut { group.overlap.max(span) } else { longest };
        }
    }

    for group in groups.values().filter(|_| total > 0) {
        let (mut windows, mut owners) =
            (Vec::with_capacity(block.stretches.len()), Vec::with_capacity(block.stretches.len()));
        let step = step(group.overlap);
        for (index, stretch) in block.stretches.iter().enumerate() {
            cut(&stretch.codes, group.overlap, step, &mut windows);
            owners.resize(windows.len(), index);
        }
        let scan = Scan {
            scoring: &rules.scoring,
            mode: rules.mode,
            kernel: fleet.kernel,
            probes: &group.probes,
            codes: block.codes(),
            windows: &windows,
            resident: block
                .resident
                .map(|codes| crate::device::Resident { codes, forms: &block.search.forms }),
            audience,
        };
        let passes = fleet.run(&rules.scoring, rules.mode, usage, |device| device.scan(&scan))?;
        let whole = Edges::of(rules.mode);
        candidates.extend(passes.into_iter().map(|pass| {
            let (query, strand) = group.sources[pass.probe as usize];
            let (stretch, window) =
                (owners[pass.window as usize], windows[pass.window as usize].clone());
            // In `overlap`, a device lets the query hang over a window's edges too.
            let score = pass
                .score
                .filter(|_| block.stretches[stretch].edges(block.search, &window) == whole);
            Candidate { query, strand, stretch, window, score }
        }));
    }
    Ok(candidates)
}

/// Appends windows of about equal length that start at most `step` apart.
fn cut(codes: &Range<usize>, overlap: usize, step: usize, windows: &mut Vec<Range<usize>>) {
    if codes.len() <= overlap + step {
        return windows.push(codes.clone());
    }
    let starts = codes.len() - overlap;
    let step = starts.div_ceil(starts.div_ceil(step));
    let starts = (codes.start..codes.start + starts).step_by(step);
    windows.extend(starts.map(|start| start..codes.end.min(start + step + overlap)));
}

/// Devices take no empty probe. Such a query aligns to nothing, or globally to one long gap.
fn empty_query<'a>(block: &'a Block<'_>, query: usize) -> impl Iterator<Item = Candidate> + 'a {
    let rules = &block.search.rules;
    block.stretches.iter().enumerate().map(move |(index, stretch)| {
        let gap = if rules.mode == Mode::Global { stretch.codes.len() } else { 0 };
        let score = Some(-rules.scoring.gap_cost(gap) as i32);
        Candidate {
            query,
            strand: rules.strands[0],
            stretch: index,
            window: stretch.codes.clone(),
            score,
        }
    })
}
