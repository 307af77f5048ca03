//! Picks every site of one protein in the six frames of one target, as the target streams by.
//!
//! Sites are taken greedily, as in [`Picker`](crate::screen::picker::Picker). What differs is that
//! a reverse frame reads from right to left, so that its marks reach to the right, and a site is
//! a wall on both of its sides. Each strand therefore has places of its own, which rise [`along`] it.

use std::{cmp::Reverse, collections::BTreeMap, mem, ops::Range};

use swsieve_proto::{Side, Strand};

use crate::{
    Error,
    aligner::alignment::End,
    reading::Reading,
    screen::picker::{LEAST_RENEWED, Mark, MarkQueue, Quarry, Text},
    site::{Path, Rank, Site},
};

/// A multiple of 3 beyond the end of any target.
const MIRROR: u64 = 3 << 60;
const STRANDS: [Strand; 2] = [Strand::Forward, Strand::Reverse];

/// From bases of the target as given to places along a strand, and back.
pub(super) fn along(strand: Strand, Range { start, end }: Range<u64>) -> Range<u64> {
    if strand == Strand::Forward { start..end } else { MIRROR - end..MIRROR - start }
}

/// The frame in which a codon starts at this place along a strand of a target of `len` bases.
pub(super) fn frame_at(strand: Strand, place: u64, len: u64) -> Reading {
    Reading::target_frame(strand, if strand == Strand::Forward { place } else { place + len })
}

/// What is known along one strand.
#[derive(Default)]
struct Track {
    /// By their ends.
    marks: BTreeMap<u64, Mark>,
    /// The end of each site of either strand that is taken and still matters, by its start.
    walls: BTreeMap<u64, u64>,
}

pub(super) struct FramePicker {
    target: usize,
    /// Only its remainder by 3 counts.
    len: u64,
    tracks: [Track; 2],
    /// Sites that wait for marks to their left, by their starts.
    taken: BTreeMap<u64, Site>,
    /// The end of the rightmost site that has been taken.
    last_end: u64,
}

impl FramePicker {
    pub fn new(target: usize, len: u64) -> Self {
        Self { target, len, tracks: Default::default(), taken: BTreeMap::new(), last_end: 0 }
    }

    /// Adds the marks of a template, of which the first `seen` bases of the target were in earlier ones.
    /// A reverse mark among those may have gained, unless a site has walled it off.
    pub fn add(&mut self, marks: &[Mark], seen: u64) {
        for mark in marks {
            let (strand, end) = (mark.rank.strand.strand, mark.end());
            if if strand == Strand::Forward { end > seen } else { MIRROR - end >= self.last_end } {
                let rank = Rank { strand: frame_at(strand, end, self.len), ..mark.rank };
                let mark = Mark { rank, ..*mark };
                let kept = self.tracks[strand as usize].marks.entry(end).or_insert(mark);
                *kept = mark.min(*kept);
            }
        }
    }

    /// The leftmost place at which a mark is still open.
    pub fn first_mark(&self) -> Option<u64> {
        let [forward, reverse] = self.tracks.each_ref().map(|track| track.marks.keys());
        forward.take(1).copied().chain(reverse.rev().take(1).map(|end| MIRROR - end)).min()
    }

    /// Whether it has any bearing on marks of a template that starts here.
    pub fn matters_from(&self, start: u64) -> bool {
        self.first_mark().is_some() || self.last_end > start
    }

    fn is_open(&self, mark: &Mark) -> bool {
        self.tracks[mark.rank.strand.strand as usize].marks.get(&mark.end()) == Some(mark)
    }

    /// The next sites that are settled, in order. All alignments within the text have been marked.
    pub fn pick(
        &mut self,
        quarry: &Quarry<'_>,
        text: Text<'_>,
        is_finished: bool,
    ) -> Result<Vec<Site>, Error> {
        for track in &mut self.tracks {
            track.marks.retain(|_, mark| mark.rank.score.0 >= quarry.threshold);
        }
        let marks = self.tracks.iter().flat_map(|track| track.marks.values());
        let mut queue = MarkQueue::new(marks.copied().collect());
        let known = text.offset + text.letters.len() as u64;
        // Marks that must wait may come to cover bases from here on: all so far, and the better ones.
        let (mut unsettled, mut unsettled_by_better, mut level) = (u64::MAX, u64::MAX, i32::MAX);
        while let Some(mark) = queue.pop() {
            let (end, Reverse(score), strand) =
                (mark.end(), mark.rank.score, mark.rank.strand.strand);
            if !self.is_open(&mark) {
                continue;
            }
            if mem::replace(&mut level, score) != score {
                unsettled_by_better = unsettled;
            }
            let span = 3 * quarry.scorer.sought.span(quarry.query, score) as u64;
            let bases = along(strand, end.saturating_sub(span)..end);
            let may_be_overlapped = !is_finished && bases.end + span > known;
            let surely_to = if strand == Strand::Forward { bases.end } else { bases.start + 3 };
            if may_be_overlapped || bases.end > unsettled_by_better || surely_to > unsettled {
                unsettled = unsettled.min(bases.start);
                continue;
            }
            quarry.scorer.aligner.audience.check()?;
            let reach = end.saturating_sub(span).max(along(strand, text.offset..known).start);
            let walls = &self.tracks[strand as usize].walls;
            let wall = walls.range(..end).next_back().map_or(0, |(_, &wall)| wall);
            if wall > reach.max(mark.wall) {
                let renewed = self.renew(quarry, text, wall, mark)?;
                queue.extend(renewed, |mark| self.is_open(mark));
                continue;
            }
            // Equal marks of a reverse frame come from right to left. Judged by their spans alone,
            // each would hold up the next, all the way to the target's start.
            let path = trace(quarry, text, reach.max(wall), mark)?;
            if path.target_end > unsettled {
                unsettled = unsettled.min(bases.start);
            } else {
                self.take(quarry.query, mark, path);
            }
        }
        let waiting =
            self.first_mark().map(|first| self.taken.split_off(&first)).unwrap_or_default();
        let given = mem::replace(&mut self.taken, waiting);
        if let Some(&last) = given.keys().next_back() {
            // Only the last of them can still be the nearest wall of a mark.
            let [forward, reverse] = &mut self.tracks;
            forward.walls.retain(|&start, _| start >= last);
            reverse.walls.retain(|_, &mut end| MIRROR - end >= last);
        }
        Ok(given.into_values().collect())
    }

    /// Works out the marks of one frame again, from a wall to a mark and as far beyond it.
    fn renew(
        &mut self,
        quarry: &Quarry<'_>,
        text: Text<'_>,
        wall: u64,
        mark: Mark,
    ) -> Result<Vec<Mark>, Error> {
        let (frame, end) = (mark.rank.strand, mark.end());
        let Track { marks, walls } = &mut self.tracks[frame.strand as usize];
        let next_site = walls.range(end..).next().map_or(u64::MAX, |(&next, _)| next);
        let until = (wall + (3 * LEAST_RENEWED).max(2 * (end - wall))).min(next_site);
        let stale = marks.extract_if(wall..=until, |_, other| other.rank.strand == frame);
        let last = stale.last().map_or(end, |(last, _)| last);
        let (start, target) = codes(quarry, text, frame.strand, wall..last)?;
        let ends =
            quarry.scorer.column_ends(&[quarry.pair(frame, &target)], &[quarry.threshold])?;
        let renewed = ends.into_iter().flatten().map(|end| {
            let end = End { target_end: 3 * end.target_end, ..end };
            Mark { wall, ..Mark::new(end, frame, start) }
        });
        let renewed: Vec<Mark> = renewed.collect();
        marks.extend(renewed.iter().map(|&mark| (mark.end(), mark)));
        Ok(renewed)
    }

    /// Makes a site of a mark, and drops the marks whose last codon shares a base with it.
    fn take(&mut self, query: usize, mark: Mark, path: Path) {
        for (strand, track) in STRANDS.into_iter().zip(&mut self.tracks) {
            let Range { start, end } = along(strand, path.target_start..path.target_end);
            track.marks.extract_if(start + 1..=end + 2, |_, _| true).for_each(drop);
            track.walls.insert(start, end);
        }
        self.last_end = self.last_end.max(path.target_end);
        let (Rank { score: Reverse(score), strand, .. }, start) = (mark.rank, path.target_start);
        self.taken
            .insert(start, Site { query, target: self.target, strand, score, path: Some(path) });
    }
}

/// Traces a mark back, to no earlier than `reach` along its strand.
fn trace(quarry: &Quarry<'_>, text: Text<'_>, reach: u64, mark: Mark) -> Result<Path, Error> {
    let Rank { score: Reverse(score), strand: frame, query_end, .. } = mark.rank;
    let (start, target) = codes(quarry, text, frame.strand, reach..mark.end())?;
    let (pair, end) =
        (quarry.pair(frame, &target), End { score, query_end, target_end: target.len() });
    let alignment = &quarry.scorer.trace(&[pair], &[end])?[0];
    let mut path = Path::new(alignment, frame, pair.query.len(), 0);
    let bases = along(frame.strand, start + 3 * path.target_start..mark.end());
    (path.target_start, path.target_end) = (bases.start, bases.end);
    if quarry.wants_letters {
        path.letters = text.get(bases.start, bases.end).to_vec();
    }
    Ok(path)
}

/// The codes of the whole codons that end with some places along a strand, and where they start.
fn codes(
    quarry: &Quarry<'_>,
    text: Text<'_>,
    strand: Strand,
    Range { start, end }: Range<u64>,
) -> Result<(u64, Vec<u8>), Error> {
    let translation = quarry.scorer.rules.translation_of(Side::Targets);
    let translation = translation.expect("only translated targets have frames");
    let start = start + (end - start) % 3;
    let bases = along(strand, start..end);
    let first_frame = Reading::target_frame(strand, 0);
    Ok((start, translation.read_letters(text.get(bases.start, bases.end), first_frame)?))
}
