//! Finds candidates by filling every cell: cuts long parts into windows, and has a device scan them.
//!
//! Windows overlap by the span, so each alignment that reaches the asked score lies whole in one.

use std::collections::BTreeMap;

use swsieve_proto::{Mode, Side};

use super::{
    candidate::{Ask, Candidate},
    cutting::{Cutting, Demand},
    rivals::Rival,
    round::Round,
    scope::Scope,
};
use crate::{
    Error,
    aligner::{alignment::Edges, prune::Pruning},
    device::{Contest, Entrant, Probe, Resident, Scan, fleet::Usage},
    params::selection::Quota,
    reading::Reading,
};

/// Probes that share windows.
#[derive(Default)]
struct Group<'a> {
    probes: Vec<Probe<'a>>,
    sources: Vec<(u32, Reading)>,
    overlap: usize,
}

/// Gives the candidates, and apart from them the rivals that have only an upper bound.
pub(super) fn scan(
    round: &Round<'_>,
    scope: &Scope,
    asks: &[Ask],
) -> Result<(Vec<Candidate>, Vec<Rival>), Error> {
    let (rules, scoring) = (round.rules, &*round.sought.scoring);
    let has_exact = rules.edits.is_some_and(|edits| edits.has_exact());
    let mut demand = Demand::default();
    asks.iter().for_each(|ask| demand.add(round.queries().rows_of(ask.query), rules.strands.len()));
    let step = |overlap| scope.step(round, demand, overlap);
    let (mut candidates, mut rivals) = (Vec::new(), Vec::new());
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

    for Group { probes, sources, overlap } in groups.into_values() {
        let quota = contested_quota(round, probes.len() * scope.parts.len());
        let cutting = scope.cut(round, demand, overlap, quota.is_some());
        let (windows, owners) = (&cutting.windows.ranges, &cutting.parts);
        // A device knows no exact letters, and in `overlap` it lets the query hang over a window's
        // edges too.
        let is_true = |window: usize| {
            let edges = round.parts[owners[window] as usize].edges(rules.mode, &windows[window]);
            !has_exact && edges == Edges::of(rules.mode)
        };
        let are_true =
            || !has_exact && (rules.mode != Mode::Overlap || (0..windows.len()).all(is_true));
        let entrants = quota.filter(|_| are_true()).map(|quota| (quota, entrants(round, &sources)));
        let pruned = Usage::default();
        let scan = Scan {
            scoring,
            mode: rules.mode,
            kernel: round.fleet.kernel,
            probes: &probes,
            codes: round.codes(),
            windows,
            resident: resident(round, &cutting),
            contest: entrants.as_ref().map(|(quota, entrants)| Contest {
                side: quota.side,
                places: quota.most,
                entrants,
                targets: &cutting.windows.targets,
            }),
            audience: round.audience,
            pruning: Pruning { prune: round.fleet.prune, usage: Some(&pruned) },
        };
        let passes = round.fleet.scan(&scan, &round.usage)?;
        // The overlaps of windows are not counted.
        round.usage.add(&pruned.share(scope.letters as u64, cutting.letters as u64));
        candidates.reserve(passes.len());
        for pass in passes {
            let (probe, window) = (pass.probe as usize, pass.window as usize);
            let ((query, strand), part) = (sources[probe], owners[window]);
            let score = pass.score.filter(|_| is_true(window));
            let (is_scored, score) = (score.is_some(), score.unwrap_or(probes[probe].threshold));
            let bonus = round.sought.bonus(query as usize);
            let score = score + bonus;
            let (target, window) =
                (round.parts[part as usize].target as u32, windows[window].clone());
            let candidate =
                Candidate { query, target, part, strand, window, score, is_scored, end: None };
            let may_be_rival = rules.params.best && (!is_scored || rules.params.circular);
            match pass.score.filter(|_| may_be_rival).map(|score| score + bonus) {
                Some(upper_bound) if upper_bound < round.threshold(query as usize) => {
                    rivals.push(Rival { candidate, upper_bound });
                }
                _ => candidates.push(candidate),
            }
        }
    }
    Ok((candidates, rivals))
}

fn resident<'a>(round: &Round<'a>, cutting: &'a Cutting) -> Option<Resident<'a>> {
    Some(Resident { windows: cutting.is_kept.then_some(&cutting.windows), ..round.resident? })
}

/// How many competitors of each owner matter, if a GPU may drop the others of so many pairs by their
/// scores alone.
fn contested_quota(round: &Round<'_>, pairs: usize) -> Option<Quota> {
    let (params, quota) = (&round.rules.params, round.rules.quota_by_score()?);
    let is_worth = pairs >= round.search.sizes.least_contested && round.fleet.working_gpus() > 0;
    // `best` needs the rival for its margin, and under `all_pairs` a record meets itself.
    let more = usize::from(params.best) + usize::from(params.all_pairs);
    // A circle's candidate may owe its score to a second lap.
    (is_worth && !params.circular && !(params.best && params.all_pairs))
        .then_some(Quota { most: quota.most + more, ..quota })
}

fn entrants(round: &Round<'_>, sources: &[(u32, Reading)]) -> Vec<Entrant> {
    let ranks_queries = round.rules.quota().is_some_and(|quota| quota.side == Side::Targets);
    let queries = (0..).zip(sources.chunk_by(|a, b| a.0 == b.0));
    let entrants = queries.flat_map(|(number, probes)| {
        let query = probes[0].0 as usize;
        let bonus = round.sought.bonus(query);
        // A target's best hit wins it, even if queries that miss their own thresholds score more.
        let least_hit = if ranks_queries { round.threshold(query) - bonus } else { i32::MAX };
        probes.iter().map(move |_| Entrant { query: number, bonus, least_hit })
    });
    entrants.collect()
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
