//! Finds all the sites in candidates' windows, for `all_hits` and `overlapping`.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::{
    candidate::Candidate,
    found::Found,
    picker::{Mark, Picker, Quarry, Text},
    round::Round,
    sizes::MOST_TRACED,
};
use crate::{Error, aligner::alignment::End, site::Site};

/// Windows are marked up to so many columns at once, as each column may get a mark.
const MOST_MARKED: usize = 1 << 21;
/// The memory of a mark while it is picked, or of the site that it becomes.
pub(super) const MARK_BYTES: usize = 256;

/// The least score of each query's sites.
type Thresholds<'a> = &'a (dyn Fn(usize) -> i32 + Sync);

/// Gives the kept sites of whole targets. What the others hold goes to `found`, for the collector.
pub(super) fn every_site(
    round: &Round<'_>,
    mut candidates: Vec<Candidate>,
    threshold: Thresholds<'_>,
    found: &mut Found,
) -> Result<Vec<Site>, Error> {
    let template =
        |one: &Candidate| round.frames.as_ref().map_or(one.part, |all| all.template(one));
    candidates.sort_unstable_by_key(|one| (template(one), one.query, one.strand, one.window.start));
    let (pairs, thresholds): (Vec<_>, Vec<_>) =
        candidates.iter().map(|one| (round.pair(one), threshold(one.query()))).unzip();
    let (mut ends, mut marked) = (Vec::with_capacity(pairs.len()), round.audience.holding());
    while let rest @ [_, ..] = &pairs[ends.len()..] {
        round.audience.check()?;
        let mut columns = 0;
        let count = rest.iter().take_while(|pair| {
            columns += pair.target.len();
            columns - pair.target.len() < MOST_MARKED
        });
        let taken = ends.len()..ends.len() + count.count();
        let new = round.scorer().column_ends(&pairs[taken.clone()], &thresholds[taken])?;
        marked.add(MARK_BYTES * new.iter().map(Vec::len).sum::<usize>())?;
        ends.extend(new);
    }

    // A column belongs to the first window, and the first slice, that holds it.
    let mut last: Option<&Candidate> = None;
    for (candidate, ends) in candidates.iter().zip(&mut ends) {
        let (part, probe) =
            (round.part(candidate), |one: &Candidate| (one.part, one.query, one.strand));
        let before = last.replace(candidate).filter(|last| probe(last) == probe(candidate));
        let from = before.map(|before| part.position(before.window.end)).max(part.shared_from);
        let start = part.position(candidate.window.start);
        ends.retain(|end| Some(start + end.target_end as u64) > from);
    }
    if let Some(frames) = &round.frames {
        frames.every_site(round, &candidates, ends, threshold, found)
    } else if round.rules.params.overlapping {
        overlapping(round, &candidates, &ends, found)
    } else {
        apart(round, &candidates, ends, threshold, found)
    }
}

/// Traces back from every column, and keeps one site for each start.
fn overlapping(
    round: &Round<'_>,
    candidates: &[Candidate],
    ends: &[Vec<End>],
    found: &mut Found,
) -> Result<Vec<Site>, Error> {
    let columns = candidates.iter().zip(ends);
    let mut columns = columns.flat_map(|(one, ends)| ends.iter().map(move |&end| (one, end)));
    let mut sites: Vec<(&Candidate, Site)> = Vec::new();
    loop {
        let (owners, ends): (Vec<_>, Vec<_>) = columns.by_ref().take(MOST_TRACED).unzip();
        if owners.is_empty() {
            break;
        }
        round.audience.check()?;
        let pairs: Vec<_> = owners.iter().map(|owner| round.pair(owner)).collect();
        let paths = round.scorer().trace(&pairs, &ends)?;
        let mut traced: Vec<_> = owners.into_iter().zip(ends).zip(paths).collect();
        // Most columns next to a site share its start, and are not worth a CIGAR.
        let start =
            |one: &Candidate, start| (one.part, one.query, one.strand, one.window.start + start);
        traced
            .sort_by_key(|((one, end), path)| (start(one, path.target_start), Reverse(end.score)));
        traced.dedup_by_key(|((one, _), path)| start(one, path.target_start));
        let site =
            |((one, end), path): ((_, End), _)| (one, round.site(one, end.score, Some(&path)));
        sites.extend(traced.into_iter().map(site));
    }
    let start = |site: &Site| (site.target, site.query, site.place());
    sites.sort_unstable_by_key(|(_, site)| (start(site), site.rank()));
    sites.dedup_by_key(|(_, site)| start(site));

    let mut kept = Vec::new();
    for (candidate, site) in sites {
        match round.part(candidate) {
            part if !part.is_whole() => found.sites.push(site),
            part => kept.extend(round.keeps(&site, part).then_some(site)),
        }
    }
    Ok(kept)
}

/// Picks the sites that overlap no better one.
fn apart(
    round: &Round<'_>,
    candidates: &[Candidate],
    ends: Vec<Vec<End>>,
    threshold: Thresholds<'_>,
    found: &mut Found,
) -> Result<Vec<Site>, Error> {
    let (mut ends, mut whole) = (ends.into_iter(), Vec::new());
    for windows in candidates.chunk_by(|a, b| (a.part, a.query) == (b.part, b.query)) {
        let (part, query) = (round.part(&windows[0]), windows[0].query());
        let marks = windows.iter().zip(&mut ends).flat_map(|(candidate, ends)| {
            let (strand, offset) = (candidate.strand, part.position(candidate.window.start));
            ends.into_iter().map(move |end| Mark::new(end, strand, offset))
        });
        if part.is_whole() {
            whole.push((part, query, marks.collect::<Vec<_>>()));
        } else {
            let marks: Vec<_> = marks.collect();
            found.memory.add(MARK_BYTES * marks.len())?;
            found.marks.push((part.target, query, marks));
        }
    }
    let sites = whole.into_par_iter().map(|(part, query, marks)| {
        let (scorer, wants_letters) = (round.scorer(), round.search.wants_letters);
        let quarry = Quarry { scorer, query, threshold: threshold(query), wants_letters };
        let text = Text { letters: &round.text(part.codes.clone()), offset: part.offset };
        let mut picker = Picker::new(part.target, part.offset);
        picker.add(marks);
        let mut sites = picker.pick(&quarry, text, true)?;
        sites.retain(|site| round.keeps(site, part));
        Ok(sites)
    });
    Ok(sites.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten().collect())
}
