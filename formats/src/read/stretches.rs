//! Parses a plain file of FASTA or FASTQ on the workers, a stretch each.
//!
//! Where a stretch ends is a guess. It starts at a record, so if it parses to its end without a
//! remark, the next starts at one too. Otherwise one thread reads on from its start, which gives
//! every warning and error its usual words and place.

use std::{
    collections::VecDeque,
    io::{self, Read},
    ops::Range,
    sync::Arc,
};

use memchr::memchr_iter;

use super::{
    Keep,
    fasta::Fasta,
    fastq::Fastq,
    lines::Lines,
    parser::{Parser, Syntax},
};
use crate::{Batch, Limits, Workers, workers::Pending};

/// A stretch of more bytes would not fit one batch.
const STRETCH_BYTES: Range<u64> = 16 << 10..16 << 20;
/// A batch aims a little below its letters, since any beyond them would be scored in a tiny slice.
const FILL: f64 = 0.95;
/// How far the next record is looked for, at first and at most.
const PROBE_BYTES: [u64; 3] = [4 << 10, 64 << 10, 2 << 20];
/// What the stretches under way may hold in all.
const AHEAD_BYTES: u64 = 128 << 20;

/// A file that many threads can read at once.
pub trait SharedFile: Send + Sync {
    /// Reads some bytes from this place, and none only at the end.
    fn read_at(&self, out: &mut [u8], place: u64) -> io::Result<usize>;
}

/// A range of a file's bytes.
pub(super) struct Stretch(pub Arc<dyn SharedFile>, pub Range<u64>);

impl Read for Stretch {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self(file, range) = self;
        let wanted = (range.end - range.start).min(out.len() as u64) as usize;
        let count = file.read_at(&mut out[..wanted], range.start)?;
        range.start += count as u64;
        Ok(count)
    }
}

pub(super) struct Stretches {
    file: Arc<dyn SharedFile>,
    workers: Workers,
    keep: Keep,
    is_fastq: bool,
    /// Of the last batch, by which stretches are sized.
    bytes_per_letter: f64,
    /// Where the records that have been given end.
    given: u64,
    /// Where the next stretch starts, unless the file ends or no record was found.
    next: Option<u64>,
    pending: VecDeque<Pending<Option<Parsed>>>,
}

struct Parsed {
    batch: Batch,
    bytes: u64,
    lines: u64,
}

impl Stretches {
    /// Takes over from a parser that has read `first`, a batch of whole records.
    pub fn after(
        first: &Batch,
        parser: &Parser,
        (file, workers): (Arc<dyn SharedFile>, Workers),
        keep: Keep,
    ) -> Self {
        let given = parser.lines.position();
        Self {
            file,
            workers,
            keep,
            is_fastq: first.fastq,
            bytes_per_letter: bytes_per_letter(given, first),
            given,
            next: Some(given),
            pending: VecDeque::new(),
        }
    }

    /// The next stretch's records, of about so many letters, which `parser` then counts as its own.
    /// After `None`, `parser` stands at the rest of the file.
    pub fn next(&mut self, parser: &mut Parser, letters: usize) -> io::Result<Option<Batch>> {
        let bytes = (FILL * letters as f64 * self.bytes_per_letter) as u64;
        let bytes = bytes.clamp(STRETCH_BYTES.start, STRETCH_BYTES.end);
        let ahead = (self.workers.threads() + 1).min((AHEAD_BYTES / bytes) as usize);
        while self.pending.len() < ahead
            && let Some(start) = self.next
        {
            self.next = self.record_from(start + bytes)?;
            let Some(end) = self.next else { break };
            let stretch = Stretch(self.file.clone(), start..end);
            let (keep, is_fastq, limits) = (self.keep, self.is_fastq, parser.limits);
            self.pending.push_back(self.workers.start(move || match is_fastq {
                true => parse(stretch, Fastq::new(keep.qualities), true, keep, limits),
                false => parse(stretch, Fasta::of_targets(), false, keep, limits),
            }));
        }
        let parsed = self.pending.pop_front().map(Pending::wait).transpose()?.flatten();
        let Some(Parsed { mut batch, bytes, lines }) = parsed else {
            let rest = Stretch(self.file.clone(), self.given..u64::MAX);
            let number = parser.lines.number;
            parser.lines = Lines::new(Box::new(rest), self.keep.text);
            parser.lines.number = number;
            return Ok(None);
        };
        batch.first_index = parser.records;
        parser.records += batch.len() as u64;
        parser.lines.number += lines;
        parser.seen_letters = true;
        self.given += bytes;
        self.bytes_per_letter = bytes_per_letter(bytes, &batch);
        Ok(Some(batch))
    }

    /// Where a record seems to start soon after `place`.
    fn record_from(&self, place: u64) -> io::Result<Option<u64>> {
        for count in PROBE_BYTES {
            let mut text = Vec::with_capacity(count as usize);
            Stretch(self.file.clone(), place..place + count).read_to_end(&mut text)?;
            let starts = || memchr_iter(b'\n', &text).map(|end| end + 1);
            let is = |at: usize, mark| text.get(at) == Some(&mark);
            let found = match self.is_fastq {
                // Qualities may start with `@` too, but two lines below them are letters.
                true => starts().zip(starts().skip(2)).find(|&(a, b)| is(a, b'@') && is(b, b'+')),
                false => starts().map(|at| (at, at)).find(|&(at, _)| is(at, b'>')),
            };
            if found.is_some() || (text.len() as u64) < count {
                return Ok(found.map(|(at, _)| place + at as u64));
            }
        }
        Ok(None)
    }
}

fn bytes_per_letter(bytes: u64, batch: &Batch) -> f64 {
    bytes as f64 / batch.letters.len().max(batch.len()) as f64
}

/// A stretch's records, unless anything in it must be said, or depends on the rest of the file.
fn parse(
    stretch: Stretch,
    mut syntax: impl Syntax,
    fastq: bool,
    keep: Keep,
    limits: Limits,
) -> Option<Parsed> {
    let bytes = stretch.1.end - stretch.1.start;
    let mut parser = Parser::new(Lines::new(Box::new(stretch), keep.text), limits);
    parser.keep_descriptions = keep.descriptions;
    let mut batch = Batch { fastq, ..Batch::default() };
    batch.letters.reserve(bytes as usize / if fastq { 2 } else { 1 });
    parser.lines.reserve_text(bytes as usize);
    let more = parser.fill(&mut syntax, &mut batch, usize::MAX).ok()?;
    let is_plain = !more && parser.warnings.is_empty() && parser.dots_are_padding.is_none();
    let is_whole = parser.lines.position() == bytes;
    (is_plain && is_whole).then(|| Parsed { batch, bytes, lines: parser.lines.number - 1 })
}
