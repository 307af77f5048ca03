//! Picks every site of one query in one target, as the target streams by.
//!
//! The rule of `all_hits` is recursive: take the best site, then search left and right of it. That
//! is the same as taking sites greedily, best first, with each one walling off its letters. A wall
//! can only lower the marks to its right, so they stand as upper bounds, and are worked out again
//! when their turn comes.
//!
//! A better alignment has no greater span. So a mark can be taken once every better one within its
//! own span is settled, whatever lies further off, and picking follows a few spans behind the reader.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    mem,
};

use super::scorer::Scorer;
use crate::{
    Error,
    aligner::alignment::{Edges, End, Pair},
    reading::Reading,
    site::{Path, Rank, Site},
};

/// Fewer columns than this are not worth a call to the aligner.
pub(super) const LEAST_RENEWED: u64 = 32;

/// The best alignment that ends in one column of the target. The least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mark {
    pub rank: Rank,
    /// The last wall that it takes account of.
    pub wall: u64,
}

impl Mark {
    /// From an end in letters that start at `offset`.
    pub fn new(End { score, query_end, target_end }: End, strand: Reading, offset: u64) -> Self {
        let target_end = offset + target_end as u64;
        Self { rank: Rank { target_end, query_end, ..Rank::of(score, strand) }, wall: 0 }
    }

    pub fn end(&self) -> u64 {
        self.rank.target_end
    }
}

/// Gives the best mark first. One heap for all would miss the cache at each step, and a repeat has
/// a mark in every column.
pub(super) struct MarkQueue {
    /// The best is last.
    sorted: Vec<Mark>,
    renewed: BinaryHeap<Reverse<Mark>>,
    /// How many of those were still open when that was last looked at.
    open: usize,
}

impl MarkQueue {
    pub fn new(mut sorted: Vec<Mark>) -> Self {
        sorted.sort_by(|a, b| b.cmp(a));
        Self { sorted, renewed: BinaryHeap::new(), open: 0 }
    }

    /// Most renewed marks end up under a site, and are dropped before they fill the heap.
    pub fn extend(&mut self, marks: Vec<Mark>, is_open: impl Fn(&Mark) -> bool) {
        if self.renewed.len() > 2 * self.open + 64 {
            self.renewed.retain(|mark| is_open(&mark.0));
            self.open = self.renewed.len();
        }
        self.renewed.extend(marks.into_iter().map(Reverse));
    }

    pub fn pop(&mut self) -> Option<Mark> {
        let is_best = |mark: &mut Mark| self.renewed.peek().is_none_or(|other| *mark <= other.0);
        self.sorted.pop_if(is_best).or_else(|| Some(self.renewed.pop()?.0))
    }
}

/// Letters of a target, as given, from `offset` on.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub letters: &'a [u8],
    pub offset: u64,
}

impl Text<'_> {
    pub fn get(&self, start: u64, end: u64) -> &[u8] {
        &self.letters[(start - self.offset) as usize..(end - self.offset) as usize]
    }

    fn codes(&self, quarry: &Quarry<'_>, start: u64, end: u64) -> Result<Vec<u8>, Error> {
        let mut codes = Vec::new();
        let encoded =
            quarry.scorer.rules.scoring.target_encoding.encode(self.get(start, end), &mut codes);
        encoded.map_err(|_| Error::Internal("a letter that was scored has no code".into()))?;
        Ok(codes)
    }
}

/// The query whose sites are picked.
pub(super) struct Quarry<'a> {
    pub scorer: Scorer<'a>,
    pub query: usize,
    pub threshold: i32,
    pub wants_letters: bool,
}

impl Quarry<'_> {
    pub fn query_len(&self) -> usize {
        self.scorer.sought.queries.len_of(self.query)
    }

    pub fn pair<'p>(&'p self, strand: Reading, target: &'p [u8]) -> Pair<'p> {
        self.scorer.pair(self.query, strand, target, Edges::of(self.scorer.rules.mode))
    }
}

pub(super) struct Picker {
    target: usize,
    /// Where the letters that are searched start.
    start: u64,
    /// The end of the last site that has been given out.
    wall: u64,
    /// By their ends.
    marks: BTreeMap<u64, Mark>,
    /// Sites that wait for marks to their left, by their ends.
    taken: BTreeMap<u64, Site>,
}

impl Picker {
    pub fn new(target: usize, start: u64) -> Self {
        Self { target, start, wall: 0, marks: BTreeMap::new(), taken: BTreeMap::new() }
    }

    /// Windows overlap and strands compete, so a column may be marked more than once.
    pub fn add(&mut self, marks: impl IntoIterator<Item = Mark>) {
        for mark in marks {
            let kept = self.marks.entry(mark.end()).or_insert(mark);
            *kept = mark.min(*kept);
        }
    }

    /// The first mark that is still open.
    pub fn first_mark(&self) -> Option<u64> {
        self.marks.keys().next().copied()
    }

    /// Whether it has any bearing on marks that end after `known`, and reach so far back.
    pub fn matters_after(&self, known: u64, span: u64) -> bool {
        !self.marks.is_empty() || self.wall + span > known
    }

    /// The next sites that are settled, in order. All marks up to the text's end have been added.
    pub fn pick(
        &mut self,
        quarry: &Quarry<'_>,
        text: Text<'_>,
        is_finished: bool,
    ) -> Result<Vec<Site>, Error> {
        self.marks.retain(|_, mark| mark.rank.score.0 >= quarry.threshold);
        let mut queue = MarkQueue::new(self.marks.values().copied().collect());
        // Better marks than the one at hand are settled up to here.
        let mut settled =
            if is_finished { u64::MAX } else { text.offset + text.letters.len() as u64 };
        while let Some(mark) = queue.pop() {
            let (end, Reverse(score)) = (mark.end(), mark.rank.score);
            if self.marks.get(&end) != Some(&mark) {
                continue;
            }
            let span = quarry.scorer.sought.span(quarry.query, score) as u64;
            if end + span > settled {
                settled = settled.min(end);
                continue;
            }
            quarry.scorer.aligner.audience.check()?;
            let wall = self.taken.range(..end).next_back().map_or(self.wall, |(&wall, _)| wall);
            let reach = end.saturating_sub(span).max(self.start);
            if wall > reach.max(mark.wall) {
                let renewed = self.renew(quarry, text, wall, end)?;
                queue.extend(renewed, |mark| self.marks.get(&mark.end()) == Some(mark));
            } else {
                self.take(quarry, text, reach.max(wall), mark)?;
            }
        }
        let waiting =
            self.first_mark().map(|first| self.taken.split_off(&first)).unwrap_or_default();
        self.wall = self.taken.keys().next_back().map_or(self.wall, |&end| end);
        Ok(mem::replace(&mut self.taken, waiting).into_values().collect())
    }

    /// Works out the marks from a wall to `end` again, and as many beyond it: the work after one wall
    /// then stays within a constant of its last renewal.
    fn renew(
        &mut self,
        quarry: &Quarry<'_>,
        text: Text<'_>,
        wall: u64,
        end: u64,
    ) -> Result<Vec<Mark>, Error> {
        let next_site = self.taken.range(end..).next().map_or(u64::MAX, |(&next, _)| next);
        let until = (wall + LEAST_RENEWED.max(2 * (end - wall))).min(next_site);
        let stale: Vec<u64> = self.marks.range(wall..=until).map(|(&end, _)| end).collect();
        for end in &stale {
            self.marks.remove(end);
        }
        let target = text.codes(quarry, wall, stale.last().map_or(end, |&last| last))?;
        let probes = quarry.scorer.sought.queries.probes(quarry.scorer.rules, quarry.query);
        let strands: Vec<_> = probes.map(|(strand, _)| strand).collect();
        let pairs: Vec<_> = strands.iter().map(|&strand| quarry.pair(strand, &target)).collect();
        let ends = quarry.scorer.column_ends(&pairs, &vec![quarry.threshold; pairs.len()])?;
        let marks = ends.into_iter().zip(strands).flat_map(|(ends, strand)| {
            ends.into_iter().map(move |end| Mark { wall, ..Mark::new(end, strand, wall) })
        });
        let marks: Vec<Mark> = marks.collect();
        self.add(marks.iter().copied());
        Ok(marks)
    }

    /// Traces a mark back, to no earlier than `start`, and drops the marks under its site.
    fn take(
        &mut self,
        quarry: &Quarry<'_>,
        text: Text<'_>,
        start: u64,
        mark: Mark,
    ) -> Result<(), Error> {
        let Rank { score: Reverse(score), strand, query_end, .. } = mark.rank;
        let target = text.codes(quarry, start, mark.end())?;
        let (pair, end) =
            (quarry.pair(strand, &target), End { score, query_end, target_end: target.len() });
        let alignment = &quarry.scorer.trace(&[pair], &[end])?[0];
        let mut path = Path::new(alignment, strand, quarry.query_len(), start);
        if quarry.wants_letters {
            path.letters = text.get(path.target_start, path.target_end).to_vec();
        }
        self.marks.extract_if(path.target_start + 1..=mark.end(), |_, _| true).for_each(drop);
        let (query, target) = (quarry.query, self.target);
        self.taken.insert(mark.end(), Site { query, target, strand, score, path: Some(path) });
        Ok(())
    }
}
