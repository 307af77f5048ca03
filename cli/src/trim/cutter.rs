//! Cuts one mate's adapters off reads, by the engine's hits.

use std::cmp::Reverse;

use swsieve_formats::{Batch, complement};
use swsieve_proto::{Adapter as Place, Params};

use super::adapter::{Adapter, End, Part};
use crate::{
    failure::Failure,
    reads::{Found, Search, Subread},
    runner::Runner,
};

/// Cutadapt indexes no adapter that may have more edits.
const MOST_INDEXED_EDITS: usize = 3;

pub struct Cutter {
    pub adapters: Vec<Adapter>,
    /// For the adapters' first parts.
    groups: Vec<Group>,
    /// For the second part of each linked adapter.
    seconds: Vec<(usize, Search)>,
    /// Where two or more anchored adapters share an end, they compete by [`by_matches`].
    indexed: Vec<Option<End>>,
    times: u32,
}

/// Adapters that one screen finds.
struct Group {
    search: Search,
    adapters: Vec<usize>,
    indexed: Option<End>,
}

/// A read, as far as it has been cut.
#[derive(Clone, Copy)]
pub struct Cut {
    pub subread: Subread,
    /// The sum over its adapters, if it had any.
    pub score: Option<i32>,
}

/// What one part of an adapter took off a read.
#[derive(Clone, Copy)]
pub struct Removal {
    pub read: usize,
    pub adapter: usize,
    pub end: End,
    pub letters: usize,
    pub edits: u32,
    /// Whether no other part of the adapter came before it.
    pub is_first: bool,
}

/// An adapter in a read.
#[derive(Clone, Copy)]
struct Match {
    adapter: usize,
    score: i32,
    /// By [`End`]: the letters that go, and the edits.
    parts: [Option<(usize, u32)>; 2],
}

impl Match {
    fn new(adapter: usize, end: End, found: &Found, read: Subread) -> Self {
        let parts = match end {
            End::Front => [Some((found.end, found.edits)), None],
            End::Back => [None, Some((read.len().saturating_sub(found.start), found.edits))],
        };
        Self { adapter, score: found.score, parts }
    }

    fn edits(&self) -> u32 {
        self.parts.iter().flatten().map(|part| part.1).sum()
    }

    fn cut(&self, read: Subread) -> Subread {
        let [front, back] = self.parts.map(|part| part.map_or(0, |part| part.0));
        read.first(read.len().saturating_sub(back)).after(front)
    }
}

impl Cutter {
    pub fn new(adapters: Vec<Adapter>, times: u32, may_index: bool) -> Self {
        let indexable = |adapter: &Adapter| {
            let part = adapter.first();
            let is_plain = part.letters.iter().all(|letter| b"ACGT".contains(letter))
                && (part.rate() * part.letters.len() as f64) as usize <= MOST_INDEXED_EDITS;
            let is_anchored = adapter.linked().is_none() && part.is_anchored();
            (may_index && is_anchored && is_plain).then(|| part.end())
        };
        let ends: Vec<_> = adapters.iter().map(indexable).collect();
        let is_shared = |end: &End| ends.iter().filter(|own| **own == Some(*end)).nth(1).is_some();
        let indexed: Vec<_> = ends.iter().map(|end| end.filter(is_shared)).collect();

        let mut alike: Vec<(_, Vec<usize>)> = Vec::new();
        for (place, adapter) in adapters.iter().enumerate() {
            let key = (adapter.first().params(), indexed[place]);
            match alike.iter_mut().find(|(other, _)| *other == key) {
                Some((_, members)) => members.push(place),
                None => alike.push((key, vec![place])),
            }
        }
        let group = |((params, indexed), members): (_, Vec<usize>)| {
            let parts = members.iter().map(|&member| adapters[member].first());
            Group { search: search(params, parts, indexed), adapters: members, indexed }
        };
        let second = |(place, adapter): (usize, &Adapter)| {
            adapter
                .linked()
                .map(|(_, back)| (place, search(back.params(), [back].into_iter(), None)))
        };
        let groups = alike.into_iter().map(group).collect();
        let seconds = adapters.iter().enumerate().filter_map(second).collect();
        Self { adapters, groups, seconds, indexed, times }
    }

    pub fn cut(
        &self,
        runner: &Runner,
        batch: &Batch,
        reads: impl Iterator<Item = Subread>,
    ) -> Result<(Vec<Cut>, Vec<Removal>), Failure> {
        let mut cuts: Vec<_> = reads.map(|subread| Cut { subread, score: None }).collect();
        let (mut open, mut removals): (Vec<_>, _) = ((0..cuts.len()).collect(), Vec::new());
        for _ in 0..self.times {
            if open.is_empty() || self.adapters.is_empty() {
                break;
            }
            let subreads: Vec<_> = open.iter().map(|&read| cuts[read].subread).collect();
            let mut matches = self.matches(runner, batch, &subreads)?;
            matches.sort_by_key(|(at, one)| {
                let index = self.indexed[one.adapter].map(|end| end as usize);
                (*at, Reverse(one.score), one.edits(), index, one.adapter)
            });
            matches.dedup_by_key(|(at, _)| *at);
            open = matches.iter().map(|&(at, _)| open[at]).collect();
            for (&read, (_, best)) in open.iter().zip(matches) {
                let Cut { subread, score } = cuts[read];
                cuts[read] = Cut {
                    subread: best.cut(subread),
                    score: Some(score.unwrap_or(0) + best.score),
                };
                for (end, part) in [End::Front, End::Back].into_iter().zip(best.parts) {
                    let Some((letters, edits)) = part else { continue };
                    let is_first = end == End::Front || best.parts[0].is_none();
                    removals.push(Removal {
                        read,
                        adapter: best.adapter,
                        end,
                        letters,
                        edits,
                        is_first,
                    });
                }
            }
        }
        Ok((cuts, removals))
    }

    /// Each adapter's match in each read, with the read's place.
    fn matches(
        &self,
        runner: &Runner,
        batch: &Batch,
        reads: &[Subread],
    ) -> Result<Vec<(usize, Match)>, Failure> {
        let (mut matches, mut indexed) = (Vec::new(), [Vec::new(), Vec::new()]);
        let mut fronts = vec![Vec::new(); self.adapters.len()];
        for group in &self.groups {
            let turned = |read: &Subread| {
                if group.indexed == Some(End::Back) { read.reversed() } else { *read }
            };
            for found in group.search.find(runner, batch, reads.iter().map(turned))? {
                let (place, at) = (group.adapters[found.query], found.subread);
                let adapter = &self.adapters[place];
                let one = Match::new(place, adapter.first().end(), &found, reads[at]);
                match group.indexed {
                    Some(end) => indexed[end as usize].push(Found { query: place, ..found }),
                    None if !is_tried(adapter.first(), &found, batch, reads[at]) => {}
                    None if adapter.linked().is_some() => fronts[place].push((at, one)),
                    None => matches.push((at, one)),
                }
            }
        }
        for (end, found) in indexed.iter_mut().enumerate() {
            found.sort_by_key(|one| (one.subread, one.end, one.query));
            let best = found.chunk_by(|a, b| a.subread == b.subread).filter_map(|own| {
                let (score, best) = by_matches(own, &self.adapters)?;
                let mut parts = [None; 2];
                parts[end] = Some((best.end, best.edits));
                Some((best.subread, Match { adapter: best.query, score, parts }))
            });
            matches.extend(best);
        }
        for (place, search) in &self.seconds {
            let Some((front, back)) = self.adapters[*place].linked() else { continue };
            let mut linked = std::mem::take(&mut fronts[*place]);
            if !front.is_required {
                let absent = Match { adapter: *place, score: 0, parts: [None; 2] };
                let mut all: Vec<_> = (0..reads.len()).map(|at| (at, absent)).collect();
                linked.into_iter().for_each(|(at, one)| all[at].1 = one);
                linked = all;
            }
            let rests: Vec<_> = linked.iter().map(|(at, one)| one.cut(reads[*at])).collect();
            let mut found = search.find(runner, batch, rests.iter().copied())?;
            found.retain(|found| is_tried(back, found, batch, rests[found.subread]));
            for found in found {
                let second = Match::new(*place, End::Back, &found, rests[found.subread]);
                let one = &mut linked[found.subread].1;
                (one.score, one.parts[1]) = (one.score + second.score, second.parts[1]);
            }
            linked.retain(|(_, Match { parts, .. })| {
                parts[1].is_some() || (parts[0].is_some() && !back.is_required)
            });
            matches.append(&mut linked);
        }
        Ok(matches)
    }
}

/// See [`Part::is_tried_on`].
fn is_tried(part: &Part, found: &Found, batch: &Batch, read: Subread) -> bool {
    let has_extra_letters = found.end > found.start + part.letters.len();
    !(part.is_anchored() && has_extra_letters)
        || part.is_tried_on(read.letters(batch, &mut Vec::new()))
}

/// Indexed adapters need the best alignment of each length of a read's start. Those at its end are
/// therefore sought on its other strand.
fn search<'a>(
    mut params: Params,
    parts: impl Iterator<Item = &'a Part>,
    indexed: Option<End>,
) -> Search {
    if indexed.is_some() {
        (params.adapter, params.all_hits) = (Some(Place::Prefix), true);
    }
    let letters = |part: &Part| match indexed {
        Some(End::Back) => part.letters.iter().rev().map(|&letter| complement(letter)).collect(),
        _ => part.letters.clone(),
    };
    let queries: Vec<Vec<u8>> = parts.map(letters).collect();
    Search::new(params, queries.iter().map(|letters| ("adapter", &letters[..])))
}

/// Chooses among a read's hits, by length and adapter, as cutadapt's index does: the most matching
/// letters, then the fewest edits, then the longest. A length at which two adapters tie is passed over.
fn by_matches<'a>(hits: &'a [Found], adapters: &[Adapter]) -> Option<(i32, &'a Found)> {
    let matches = |hit: &Found| {
        // This follows from the two lengths, and from 1 a match, -1 a mismatch and -2 a gap's letter.
        let letters = adapters[hit.query].first().letters.len() + hit.end;
        letters as i32 - hit.score - 3 * hit.edits as i32
    };
    let unrivalled = hits.chunk_by(|a, b| a.end == b.end).filter_map(|alike| {
        let best = alike.iter().max_by_key(|hit| matches(hit))?;
        let ties = alike.iter().filter(|hit| matches(hit) == matches(best)).count();
        (ties == 1).then(|| (matches(best), best))
    });
    unrivalled.max_by_key(|(matches, hit)| (*matches, Reverse(hit.edits)))
}
