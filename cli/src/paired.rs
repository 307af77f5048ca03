//! Mates read in step, from two files or from one in which they alternate.

use swsieve_formats::{Batch, Error, Keep, Reader, Source, mate_stem};

use crate::{input::Input, progress::Progress};

/// How many letters are read from one file at a time.
const READ_AHEAD: usize = 1 << 17;

/// Gives the reads of pair i as records 2i and 2i + 1, both whole and in one batch.
pub struct Paired<'a> {
    /// One or two.
    files: Vec<Mates<'a>>,
    origin: String,
    pairs: u64,
}

/// A file, and the place in it.
struct Mates<'a> {
    name: String,
    reader: Reader<'a>,
    batch: Batch,
    next: usize,
}

impl<'a> Mates<'a> {
    fn new(reader: Reader<'a>, name: String) -> Self {
        Self { name, reader, batch: Batch::default(), next: 0 }
    }

    /// Whether there is a whole record at `next`, after reading on if need be.
    fn has_next(&mut self) -> Result<bool, Error> {
        if self.next == self.batch.len() {
            self.batch = self.reader.next_batch(READ_AHEAD)?.unwrap_or_default();
            self.next = 0;
        }
        while self.batch.unfinished
            && self.next + 1 == self.batch.len()
            && let Some(rest) = self.reader.next_batch(READ_AHEAD)?
        {
            // The records already given would pile up if every batch ended within one.
            if self.next > 0 {
                let mut start = Batch::default();
                start.push_from(&self.batch, self.next);
                (start.fastq, start.unfinished) = (self.batch.fastq, true);
                (self.batch, self.next) = (start, 0);
            }
            self.batch.append(&rest);
        }
        Ok(self.next < self.batch.len())
    }

    /// Moves the next record to `batch`, and tells whether there was one.
    fn give(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        let has_next = self.has_next()?;
        if has_next {
            batch.fastq = self.batch.fastq;
            batch.push_from(&self.batch, self.next);
            self.next += 1;
        }
        Ok(has_next)
    }
}

impl<'a> Paired<'a> {
    /// Opens two files of mates, or one that has them interleaved.
    pub fn open(inputs: &'a [Input], keep: Keep, progress: &Progress) -> Result<Self, Error> {
        assert!(matches!(inputs.len(), 1 | 2), "commands refuse more files of mates");
        let open = |input: &'a Input| Ok(Mates::new(input.open(keep, progress)?, input.name()));
        let origin = inputs.iter().map(Input::name).collect::<Vec<_>>().join(" with ");
        Ok(Self { files: inputs.iter().map(open).collect::<Result<_, _>>()?, origin, pairs: 0 })
    }

    /// The pairs of one file that is open already, and that messages call `name`.
    pub fn interleaved(reader: Reader<'a>, name: String) -> Self {
        Self { files: vec![Mates::new(reader, name.clone())], origin: name, pairs: 0 }
    }

    /// Adds the next pair to `batch`, and tells whether there was one.
    fn give(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        let (at, last) = (batch.len(), self.files.len() - 1);
        let given = (self.files[0].give(batch)?, self.files[last].give(batch)?);
        let (id, pairs) = (|mate: usize| batch.record(at + mate).id, self.pairs);
        let ends = |short: &Mates, long: &Mates| {
            format!("{} ends after {pairs} records, but {} goes on", short.name, long.name)
        };
        Err(Error::Malformed(match (given, &self.files[..]) {
            ((false, false), _) => return Ok(false),
            ((false, true), [first, second]) => ends(first, second),
            ((true, false), [first, second]) => ends(second, first),
            (_, [first, second]) if first.batch.fastq != second.batch.fastq => {
                format!("only one of {} and {} is FASTQ", first.name, second.name)
            }
            (_, [_, _]) if mate_stem(id(0), id(1)).is_some() => return Ok(true),
            (_, [first, second]) => format!(
                "{} and {} are out of step: record {} is {:?} in one and {:?} in the other",
                first.name,
                second.name,
                pairs + 1,
                id(0),
                id(1)
            ),
            ((true, true), _) if mate_stem(id(0), id(1)).is_some() && id(0) <= id(1) => {
                return Ok(true);
            }
            ((true, true), _) => format!(
                "{} does not hold interleaved mates: record {} is {:?} and the next is {:?}. Give \
                 two files, or one in which each first mate is followed by its second",
                self.origin,
                2 * pairs + 1,
                id(0),
                id(1)
            ),
            _ => format!(
                "{}: the last record, number {} ({:?}), has no mate",
                self.origin,
                2 * pairs + 1,
                id(0)
            ),
        }))
    }
}

impl Source for Paired<'_> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        let mut batch = Batch::new(&self.origin);
        batch.first_index = 2 * self.pairs;
        batch.reserve_like(&self.files[0].batch, letters);
        while batch.letters().len().max(batch.len()) < letters.max(1) && self.give(&mut batch)? {
            self.pairs += 1;
        }
        Ok((!batch.is_empty()).then_some(batch))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.files.iter_mut().flat_map(|mates| mates.reader.take_warnings()).collect()
    }
}
