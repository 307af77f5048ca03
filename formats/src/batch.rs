use std::{ops::Range, sync::Arc};

use crate::{Error, error::excerpt, letters, oligo, read::Marks};

/// Consecutive records of one input, packed end to end.
///
/// Letters keep their case, and are ASCII letters, `*` or `.`. A long record is spread over
/// batches: its piece ends one batch and the next piece starts the next, with the same id and
/// description.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// The input's name, for messages.
    pub origin: Arc<str>,
    /// The first record's place in the whole stream, from 0.
    pub first_index: u64,
    /// How many letters of the first record came in earlier batches.
    pub first_offset: u64,
    /// Whether the last record goes on in the next batch.
    pub unfinished: bool,
    /// Whether these are FASTQ reads, in which an IUPAC code is an uncalled base. Of inputs that
    /// were joined, it speaks of the first: see [`kinds`](Self::kinds).
    pub fastq: bool,
    /// The records at which FASTQ follows another form, or another form FASTQ.
    pub(crate) kind_changes: Vec<usize>,
    pub(crate) ids: String,
    pub(crate) id_ends: Vec<usize>,
    pub(crate) descriptions: String,
    /// One a record, up to the last that has a description.
    pub(crate) description_ends: Vec<usize>,
    pub(crate) letters: Vec<u8>,
    pub(crate) letter_ends: Vec<usize>,
    /// Parallel to `letters`, or empty.
    pub(crate) qualities: Vec<u8>,
    pub(crate) text: Vec<u8>,
    /// One a record, or empty.
    pub(crate) text_ends: Vec<usize>,
    /// About the records that were added as text, each with its topic.
    pub(crate) warnings: Vec<(&'static str, String)>,
}

/// One record of a batch, or the piece of it that the batch holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// The header up to the first white space.
    pub id: &'a str,
    /// The letters.
    pub letters: &'a [u8],
    /// One quality a letter, if they were kept.
    pub qualities: Option<&'a [u8]>,
}

impl Batch {
    /// An empty batch of the input called `origin`.
    pub fn new(origin: &str) -> Self {
        Self { origin: origin.into(), ..Self::default() }
    }

    /// Adds a record whose letters are already clean.
    pub fn push(&mut self, record: Record<'_>) {
        self.push_id(record.id);
        self.letters.extend_from_slice(record.letters);
        self.letter_ends.push(self.letters.len());
        self.qualities.extend_from_slice(record.qualities.unwrap_or_default());
    }

    /// Makes room for records like those of `other`, with about so many letters in all.
    pub fn reserve_like(&mut self, other: &Batch, letters: usize) {
        let times =
            letters.min(16 << 20) as f64 / other.letters.len().max(other.len()).max(1) as f64;
        let room = |used: usize| ((used as f64 * times * 1.125) as usize).min(32 << 20);
        self.ids.reserve(room(other.ids.len()));
        self.letters.reserve(room(other.letters.len()));
        self.qualities.reserve(room(other.qualities.len()));
        self.text.reserve(room(other.text.len()));
    }

    /// Adds a record of another batch, with all that was kept of it.
    pub fn push_from(&mut self, other: &Batch, record: usize) {
        self.push_with_text(other.record(record), other.text(record));
        self.describe(other.description(record));
    }

    /// Adds a record whose letters are already clean, with the bytes that it was read from.
    pub fn push_with_text(&mut self, record: Record<'_>, text: &[u8]) {
        self.push(record);
        if !text.is_empty() {
            self.text_ends.resize(self.len() - 1, self.text.len());
            self.text.extend_from_slice(text);
            self.text_ends.push(self.text.len());
        }
    }

    /// Adds a record given as text, cleaned and checked as the sequence lines of FASTA are.
    pub fn push_text(&mut self, id: &str, sequence: &str) -> Result<(), Error> {
        self.push_marked(id, sequence, Marks::None)
    }

    pub(crate) fn push_marked(&mut self, id: &str, text: &str, marks: Marks) -> Result<(), Error> {
        let has_gaps = match oligo::read(text, marks) {
            Ok(Some(oligo)) => {
                self.letters.extend_from_slice(&oligo.bases);
                if let Some(warning) = oligo.warning(id) {
                    self.warn_once("marks", &warning);
                }
                Ok(oligo.has_gaps)
            }
            Ok(None) => letters::clean(text, &mut self.letters),
            Err(cause) => Err(cause),
        };
        if has_gaps.map_err(|cause| self.fault(self.len(), id, &cause))? {
            self.warn_once("gaps", letters::GAP_WARNING);
            if text.contains('.') {
                self.warn_once("dots", letters::COUNTED_DOTS_WARNING);
            }
        }
        self.push_id(id);
        self.letter_ends.push(self.letters.len());
        Ok(())
    }

    /// Refuses DNA queries whose letters spell an order sheet's notation, as `rG` and `FWD...REV`
    /// do. A stored set keeps those as letters, since it may serve as targets.
    pub fn refuse_marks(&self) -> Result<(), Error> {
        for (place, record) in
            self.records().enumerate().filter(|(place, _)| !self.is_fastq(*place))
        {
            if record.letters.len() > oligo::LONGEST_TEXT || oligo::is_plain(record.letters) {
                continue;
            }
            let cause = match oligo::read(&String::from_utf8_lossy(record.letters), Marks::All) {
                Ok(oligo) => {
                    let Some(mark) = oligo.and_then(|oligo| oligo.mark) else { continue };
                    format!(
                        "`{mark}` is an order sheet's mark; store the oligo's bases in capitals"
                    )
                }
                Err(cause) => cause,
            };
            return Err(self.fault(place, record.id, &cause));
        }
        Ok(())
    }

    fn fault(&self, place: usize, id: &str, cause: &str) -> Error {
        let record = self.first_index + place as u64 + 1;
        Error::Malformed(format!("{}, record {record} ({}): {cause}", self.origin, excerpt(id)))
    }

    fn warn_once(&mut self, topic: &'static str, warning: &str) {
        if self.warnings.iter().all(|(warned_of, _)| *warned_of != topic) {
            self.warnings.push((topic, warning.into()));
        }
    }

    /// What the user should know about the records added by [`push_text`](Self::push_text).
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|(_, warning)| format!("{}: {warning}", self.origin)).collect()
    }

    #[inline]
    pub(crate) fn push_id(&mut self, id: &str) {
        self.ids.push_str(id);
        self.id_ends.push(self.ids.len());
    }

    /// Gives a description to the record whose id came last.
    #[inline]
    pub fn describe(&mut self, description: &str) {
        if !description.is_empty() {
            self.description_ends.resize(self.id_ends.len() - 1, self.descriptions.len());
            self.descriptions.push_str(description);
            self.description_ends.push(self.descriptions.len());
        }
    }

    /// Adds the batch that follows this one, joining a record that was spread over both.
    pub fn append(&mut self, next: &Batch) {
        if self.is_empty() {
            return self.clone_from(next);
        }
        if !next.is_empty() && self.is_fastq(self.len()) != next.fastq {
            self.kind_changes.push(self.len());
        }
        let first = self.len() - usize::from(self.unfinished);
        self.kind_changes.extend(next.kind_changes.iter().map(|record| first + record));
        let mut records = next.records().enumerate();
        if self.unfinished
            && let Some((_, rest)) = records.next()
        {
            self.letters.extend_from_slice(rest.letters);
            self.qualities.extend_from_slice(rest.qualities.unwrap_or_default());
            self.letter_ends.pop();
            self.letter_ends.push(self.letters.len());
            self.text_ends.pop();
        }
        for (place, record) in records {
            // Records without qualities get a filling, which keeps the others' in their places.
            if !self.kind_changes.is_empty() && record.qualities.is_some_and(|own| !own.is_empty())
            {
                self.qualities.resize(self.letters.len(), 0);
            }
            self.push(record);
            self.describe(next.description(place));
        }
        if !self.kind_changes.is_empty() && !self.qualities.is_empty() {
            self.qualities.resize(self.letters.len(), 0);
        }
        self.text_ends.extend(next.text_ends.iter().map(|end| self.text.len() + end));
        self.text.extend_from_slice(&next.text);
        next.warnings.iter().for_each(|(topic, warning)| self.warn_once(topic, warning));
        self.unfinished = next.unfinished;
    }

    #[inline]
    fn is_fastq(&self, record: usize) -> bool {
        self.fastq ^ (self.kind_changes.partition_point(|&change| change <= record) % 2 == 1)
    }

    /// Some records in runs of one kind, each with whether it is FASTQ.
    pub fn kinds(&self, records: Range<usize>) -> impl Iterator<Item = (Range<usize>, bool)> {
        let Range { mut start, end } = records;
        let changes = self.kind_changes.iter().copied().filter(move |&at| start < at && at < end);
        changes.chain([end]).map(move |end| {
            let run = std::mem::replace(&mut start, end)..end;
            (run.clone(), self.is_fastq(run.start))
        })
    }

    /// How many records it holds, pieces included.
    pub fn len(&self) -> usize {
        self.letter_ends.len()
    }

    /// Whether it holds no record.
    pub fn is_empty(&self) -> bool {
        self.letter_ends.is_empty()
    }

    /// The letters of all records, end to end.
    pub fn letters(&self) -> &[u8] {
        &self.letters
    }

    /// Where a record lies in [`letters`](Self::letters).
    #[inline]
    pub fn range(&self, record: usize) -> Range<usize> {
        range(&self.letter_ends, record)
    }

    /// The record at this place in the batch.
    #[inline]
    pub fn record(&self, record: usize) -> Record<'_> {
        let letters = self.range(record);
        let has_qualities = self.qualities.len() == self.letters.len() && self.is_fastq(record);
        Record {
            id: self.id(record),
            qualities: has_qualities.then(|| &self.qualities[letters.clone()]),
            letters: &self.letters[letters],
        }
    }

    #[inline]
    pub(crate) fn id(&self, record: usize) -> &str {
        &self.ids[range(&self.id_ends, record)]
    }

    /// A record's header after its id, or nothing without
    /// [`Keep::descriptions`](crate::Keep::descriptions).
    #[inline]
    pub fn description(&self, record: usize) -> &str {
        let ends = &self.description_ends;
        if record < ends.len() { &self.descriptions[range(ends, record)] } else { "" }
    }

    /// The bytes of a record or piece as they were read, or none without
    /// [`Keep::text`](crate::Keep::text). A whole record always ends with a line end.
    #[inline]
    pub fn text(&self, record: usize) -> &[u8] {
        if record < self.text_ends.len() { &self.text[range(&self.text_ends, record)] } else { &[] }
    }

    /// The records in order.
    pub fn records(&self) -> impl ExactSizeIterator<Item = Record<'_>> {
        (0..self.len()).map(|record| self.record(record))
    }

    /// The id of each record that ends in it, with the length of all that record's pieces.
    pub fn ended(&self) -> impl Iterator<Item = (&str, u64)> {
        let ended = self.len().saturating_sub(self.unfinished.into());
        self.records().take(ended).enumerate().map(|(at, record)| {
            let earlier = if at == 0 { self.first_offset } else { 0 };
            (record.id, earlier + record.letters.len() as u64)
        })
    }
}

#[inline]
fn range(ends: &[usize], item: usize) -> Range<usize> {
    item.checked_sub(1).map_or(0, |before| ends[before])..ends[item]
}
