//! Finds candidates by filling every cell: cuts long parts into windows, and has a device scan them.
//!
//! Windows overlap by the span, so each alignment that reaches the asked score lies whole in one.

use std::collections::BTreeMap;

use swsieve_proto::Mode;

use super::{
    candidate::{Ask, Candidate},
    round::Round,
    scope::Scope,
    sizes::LEAST_WINDOWS,
};
use crate::{
    Error,
    aligner::{alignment::Edges, prune::Pruning},
    device::{Probe, Scan, fleet::Usage},
    reading::Reading,
    windows::overlapping,
};

impl Scope {
    /// From one window's start to the next. Little overlap matters less than full lanes.
    fn step(&self, round: &Round<'_>, probes: usize, overlap: usize) -> usize {
        let (fleet, sizes, total) = (round.fleet, round.search.sizes, self.letters);
        // A CPU can put the probes in its lanes instead, and then more windows only add overlap.
        let probes_fill_lanes = probes >= 4 * fleet.lanes()
            && fleet.working_gpus() == 0
            && round.rules.mode != Mode::Infix;
        let wanted =
            if probes_fill_lanes { 1 } else { (fleet.lanes() / probes).max(LEAST_WINDOWS) };
        let roomy = (sizes.overlaps * overlap).max(sizes.window);
        // Windows fill the lanes a whole number of times, and each part may add one.
        let lanes = if total > roomy * LEAST_WINDOWS { wanted.max(LEAST_WINDOWS) } else { wanted };
        let fills = total.div_ceil(roomy * lanes).max(1);
        let windows = fills * lanes - self.parts.len().min(lanes / 2);
        total.div_ceil(windows).max(overlap * sizes.overlaps.min(2) / 4).max(1)
    }
}

/// Probes that share windows.
#[derive(Default)]
struct Group<'a> {
    probes: Vec<Probe<'a>>,
    sources: Vec<(u32, Reading)>,
    overlap: usize,
}

pub(super) fn scan(
    round: &Round<'_>,
    scope: &Scope,
    asks: &[Ask],
) -> Result<Vec<Candidate>, Error> {
    let (rules, scoring) = (round.rules, &*round.sought.scoring);
    let has_exact = rules.edits.is_some_and(|edits| edits.has_exact());
    let step = |overlap| scope.step(round, asks.len() * rules.strands.len(), overlap);
    let mut candidates = Vec::new();
    let mut groups: BTreeMap<Option<u32>, Group<'_>> = BTreeMap::new();
    for &ask @ Ask { query, threshold } in asks.iter().filter(|_| scope.letters > 0) {
        if round.queries().rows_of(query) == 0 {
            candidates.extend(empty_query(round, scope, ask));
            continue;
        }
        let span = round.sought.span(query, threshold);
        let threshold = threshold - round.sought.bonus(query);
        let is_cut = rules.mode != Mode::Global && scope.longest > span + step(span);
        let group = groups.entry(is_cut.then(|| span.ilog2() / 2)).or_default();
        group.overlap = if is_cut { group.overlap.max(span) } else { scope.longest };
        for (strand, codes) in round.queries().probes(rules, query) {
            round.usage.fill(codes.len() as u64 * scope.letters as u64);
            group.probes.push(Probe { codes, threshold });
            group.sources.push((query as u32, strand));
        }
    }

    for Group { probes, sources, mut overlap } in groups.into_values() {
        if !rules.holds_queries() {
            // Each slice then cuts the same windows, which the device has transposed already.
            overlap = overlap.next_multiple_of(overlap.next_power_of_two().div_ceil(8));
        }
        let (step, count) = (step(overlap), scope.parts.len());
        let (mut windows, mut owners) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for &part in &scope.parts {
            windows.extend(overlapping(round.parts[part as usize].codes.clone(), step, overlap));
            owners.resize(windows.len(), part);
        }
        let pruned = Usage::default();
        let scan = Scan {
            scoring,
            mode: rules.mode,
            kernel: round.fleet.kernel,
            probes: &probes,
            codes: round.codes(),
            windows: &windows,
            resident: round.resident,
            audience: round.audience,
            pruning: Pruning { prune: round.fleet.prune, usage: Some(&pruned) },
        };
        let passes =
            round.fleet.run(scoring, rules.mode, &round.usage, round.audience, |device| {
                device.scan(&scan)
            })?;
        // The overlaps of windows are not counted.
        let in_windows: usize = windows.iter().map(|window| window.len()).sum();
        round.usage.add(&pruned.share(scope.letters as u64, in_windows as u64));
        candidates.extend(passes.into_iter().map(|pass| {
            let (probe, window) = (pass.probe as usize, pass.window as usize);
            let ((query, strand), part) = (sources[probe], owners[window]);
            let (owner, window) = (&round.parts[part as usize], windows[window].clone());
            // A device knows no exact letters, and in `overlap` it lets the query hang over a
            // window's edges too.
            let is_true = !has_exact && owner.edges(rules.mode, &window) == Edges::of(rules.mode);
            let score = pass.score.filter(|_| is_true);
            let (is_scored, score) = (score.is_some(), score.unwrap_or(probes[probe].threshold));
            let score = score + round.sought.bonus(query as usize);
            let target = owner.target as u32;
            Candidate { query, target, part, strand, window, score, is_scored, end: None }
        }));
    }
    Ok(candidates)
}

/// Devices take no empty probe. Such a query aligns globally to one long gap. In other modes it
/// aligns to nothing, and is no rival either.
fn empty_query<'a>(
    round: &'a Round<'_>,
    scope: &'a Scope,
    ask: Ask,
) -> impl Iterator<Item = Candidate> + 'a {
    let parts = if round.rules.mode == Mode::Global { &scope.parts[..] } else { &[] };
    parts.iter().map(move |&part| round.candidate(ask, round.rules.strands[0], part))
}
