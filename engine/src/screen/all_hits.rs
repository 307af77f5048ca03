//! Picks every site of one query in one target, as the target streams by.
//!
//! The rule is recursive: take the best site, then search left and right of it. That is the same
//! as taking sites greedily, best first, with each one walling off its letters. A site reaches at
//! most `span` letters, so a mark that beats all marks within `span` of it is sure to be taken,
//! whatever lies further off. Picking can thus follow the reader, a few spans behind.

use std::{cmp::Reverse, collections::BTreeMap};

use swsieve_proto::Strand;

use super::{Search, search::Sought};
use crate::{
    Error,
    aligner::{
        Aligner,
        alignment::{Edges, End, Pair},
    },
    site::{Path, Site},
};

/// The best alignment that ends in one column of the target.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub end: u64,
    /// It starts no earlier than this.
    wall: u64,
    score: i32,
    strand: Strand,
    query_end: usize,
}

impl Mark {
    /// From an end in letters that start at `offset`.
    pub fn new(end: End, strand: Strand, offset: u64, wall: u64) -> Self {
        Self {
            end: offset + end.target_end as u64,
            wall,
            score: end.score,
            strand,
            query_end: end.query_end,
        }
    }

    pub fn unbounded(self) -> Self {
        Self { wall: 0, ..self }
    }

    /// The least rank wins.
    fn rank(&self) -> impl Ord + use<> {
        (Reverse(self.score), self.strand, self.end, self.query_end)
    }
}

/// Letters of a target, as given, from `offset` on.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub letters: &'a [u8],
    pub offset: u64,
}

impl Text<'_> {
    fn get(&self, start: u64, end: u64) -> &[u8] {
        &self.letters[(start - self.offset) as usize..(end - self.offset) as usize]
    }

    fn codes(&self, search: &Search, start: u64, end: u64) -> Result<Vec<u8>, Error> {
        let mut codes = Vec::new();
        let encoded = search.rules.scoring.target_encoding.encode(self.get(start, end), &mut codes);
        encoded.map_err(|_| Error::Internal("a letter that was scored has no code".into()))?;
        Ok(codes)
    }
}

pub(super) struct Picker {
    query: usize,
    target: usize,
    /// By their ends.
    marks: BTreeMap<u64, Mark>,
    /// Sites that wait for marks to their left, by their ends.
    taken: BTreeMap<u64, Site>,
}

impl Picker {
    pub fn new(query: usize, target: usize) -> Self {
        Self { query, target, marks: BTreeMap::new(), taken: BTreeMap::new() }
    }

    /// Windows overlap and strands compete, so a column may be marked more than once.
    pub fn add(&mut self, marks: impl IntoIterator<Item = Mark>) {
        for mark in marks {
            let kept = self.marks.entry(mark.end).or_insert(mark);
            if mark.rank() < kept.rank() {
                *kept = mark;
            }
        }
    }

    /// The first mark that is still open.
    pub fn first_mark(&self) -> Option<u64> {
        self.marks.keys().next().copied()
    }

    /// The next sites that are settled, in order. All marks up to the text's end have been added.
    pub fn pick(
        &mut self,
        search: &Search,
        aligner: Aligner<'_>,
        sought: &Sought,
        text: Text<'_>,
        is_finished: bool,
    ) -> Result<Vec<Site>, Error> {
        let (span, known) = (sought.span as u64, text.offset + text.letters.len() as u64);
        // Each mark here lies within a span of the one before it, and beat it.
        let mut climb: Vec<u64> = Vec::new();
        while let Some(at) = climb.pop().or(self.first_mark()) {
            let near = self.marks.range(at.saturating_sub(span)..=at + span).map(|(_, mark)| *mark);
            match near.min_by_key(Mark::rank).filter(|_| self.marks.contains_key(&at)) {
                Some(best) if best.end != at => climb.extend([at, best.end]),
                Some(_) if !is_finished && at + span > known => break,
                Some(best) => self.take(search, aligner, sought, text, best)?,
                None => {}
            }
        }
        let waiting =
            self.first_mark().map(|first| self.taken.split_off(&first)).unwrap_or_default();
        Ok(std::mem::replace(&mut self.taken, waiting).into_values().collect())
    }

    fn take(
        &mut self,
        search: &Search,
        aligner: Aligner<'_>,
        sought: &Sought,
        text: Text<'_>,
        mark: Mark,
    ) -> Result<(), Error> {
        let (span, edges) = (sought.span as u64, Edges::of(search.rules.mode));
        let start = mark.end.saturating_sub(span).max(mark.wall);
        let target = text.codes(search, start, mark.end)?;
        let pair = Pair { query: sought.query.codes(mark.strand), target: &target, edges };
        let end = End { score: mark.score, query_end: mark.query_end, target_end: target.len() };
        let mut path =
            Path::new(&aligner.trace(&[pair], &[end])?[0], mark.strand, pair.query.len(), start);
        if search.wants_letters {
            path.letters = text.get(path.target_start, path.target_end).to_vec();
        }

        // Marks under the site are gone. Those just right of it may have started under it.
        let touched = self.marks.range(path.target_start + 1..mark.end + span);
        let touched: Vec<u64> =
            touched.take_while(|(_, other)| other.wall < mark.end).map(|(&end, _)| end).collect();
        for end in &touched {
            self.marks.remove(end);
        }
        if let Some(&last) = touched.last().filter(|&&last| last > mark.end) {
            let target = text.codes(search, mark.end, last)?;
            let strands = search.rules.strands;
            let pairs: Vec<_> = strands
                .iter()
                .map(|&strand| Pair { query: sought.query.codes(strand), target: &target, edges })
                .collect();
            for (ends, &strand) in aligner
                .column_ends(&pairs, &[sought.threshold; 2][..pairs.len()])
                .into_iter()
                .zip(strands)
            {
                self.add(ends.into_iter().map(|end| Mark::new(end, strand, mark.end, mark.end)));
            }
        }
        let site = Site {
            query: self.query,
            target: self.target,
            strand: mark.strand,
            score: mark.score,
            path: Some(path),
        };
        self.taken.insert(mark.end, site);
        Ok(())
    }
}
