use std::io;

use super::lines::Lines;
use crate::{Batch, Limits, error::excerpt, letters::GAP_WARNING};

/// A batch also ends when its headers and text reach this size, which few letters can bring about.
const BATCH_BYTES: usize = 32 << 20;
/// Room is made up front for at most so many letters.
const RESERVED_LETTERS: usize = 16 << 20;

/// The grammar of one form.
pub(super) trait Syntax {
    /// Reads up to the next record's letters and adds its id. Returns false at the end.
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool>;

    /// Adds the record's letters, and returns whether it ended. It stops early only when the
    /// batch holds `full` letters and another follows.
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        full: usize,
    ) -> io::Result<bool>;
}

/// What all forms share: the text, the place in it, and the cutting into batches.
pub(super) struct Parser<'a> {
    pub lines: Lines<'a>,
    pub limits: Limits,
    pub keep_descriptions: bool,
    pub warnings: Vec<String>,
    /// Records read to their end.
    pub records: u64,
    /// The id and description of the record that the last batch left unfinished, and its letters
    /// so far.
    unfinished: Option<(String, String, u64)>,
    seen_letters: bool,
    seen_gaps: bool,
    /// The sizes of the last batch, which the next will be like.
    last_letters: usize,
    last_records: usize,
}

impl<'a> Parser<'a> {
    pub fn new(lines: Lines<'a>, limits: Limits) -> Self {
        Self {
            lines,
            limits,
            keep_descriptions: false,
            warnings: Vec::new(),
            records: 0,
            unfinished: None,
            seen_letters: false,
            seen_gaps: false,
            last_letters: 0,
            last_records: 0,
        }
    }

    /// Fills an empty batch, and returns false if the input has ended.
    pub fn fill(
        &mut self,
        syntax: &mut impl Syntax,
        batch: &mut Batch,
        letters: usize,
    ) -> io::Result<bool> {
        batch.first_index = self.records;
        batch.letters.reserve((self.last_letters + self.last_letters / 8).min(RESERVED_LETTERS));
        batch.letter_ends.reserve(self.last_records);
        batch.id_ends.reserve(self.last_records);
        let more = self.read_records(syntax, batch, letters)?;
        batch.text = self.lines.take_text();
        (self.last_letters, self.last_records) = (batch.letters.len(), batch.len());
        self.seen_letters |= !batch.letters.is_empty();
        if !more && !self.seen_letters && self.records > 0 {
            let warning = "every record is empty: a sequence goes on the line below its header";
            self.warnings.push(warning.into());
        }
        Ok(more)
    }

    fn read_records(
        &mut self,
        syntax: &mut impl Syntax,
        batch: &mut Batch,
        letters: usize,
    ) -> io::Result<bool> {
        let mut size = 0;
        let headers = |batch: &Batch| batch.ids.len() + batch.descriptions.len();
        while size < letters && headers(batch) + self.lines.text_len().unwrap_or(0) < BATCH_BYTES {
            if let Some((id, description, offset)) = self.unfinished.take() {
                batch.push_id(&id);
                batch.describe(&description);
                batch.first_offset = offset;
            } else if !syntax.start_record(self, batch)? {
                return Ok(false);
            }
            let start = batch.letters.len();
            let ended = syntax.read_letters(self, batch, start.saturating_add(letters))?;
            if ended {
                self.lines.drop_indent_text();
            }
            let count = batch.letters.len() - start;
            batch.letter_ends.push(batch.letters.len());
            batch.text_ends.extend(self.lines.text_len());
            if !ended {
                let last = batch.len() - 1;
                let before = if last == 0 { batch.first_offset } else { 0 };
                let (id, description) = (batch.id(last), batch.description(last));
                self.unfinished = Some((id.into(), description.into(), before + count as u64));
                batch.unfinished = true;
                break;
            }
            self.records += 1;
            size += count.max(1);
        }
        Ok(true)
    }

    /// Where the reading of this batch stands, for a message.
    pub fn place(&self, batch: &Batch) -> String {
        let started = batch.id_ends.len() > batch.len();
        let id = started.then(|| format!(" ({})", excerpt(batch.id(batch.len()))));
        let (record, line) = (self.records + 1, self.lines.number);
        format!(", record {record}{}, line {line}", id.unwrap_or_default())
    }

    pub fn note_gap(&mut self) {
        if !self.seen_gaps {
            self.seen_gaps = true;
            self.warnings.push(GAP_WARNING.into());
        }
    }
}
