use std::io;

use super::{lines::Lines, options::Marks};
use crate::{
    Batch, Limits,
    error::{excerpt, malformed},
    letters::{self, COUNTED_DOTS_WARNING, GAP_WARNING},
    oligo,
};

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

/// The cell of a table that a record comes from.
pub(super) struct Origin {
    /// The row's.
    pub name: String,
    pub line: u64,
    /// The place among the columns of sequences.
    pub column: usize,
}

/// What all forms share: the text, the place in it, and the cutting into batches.
pub(super) struct Parser<'a> {
    pub lines: Lines<'a>,
    pub limits: Limits,
    pub keep_descriptions: bool,
    /// Whether a record's text is made anew, as FASTA or FASTQ.
    pub rewrites_text: bool,
    pub marks: Marks,
    /// Unknown until the first dot.
    pub dots_are_padding: Option<bool>,
    /// One for each record of a table, if they are wanted.
    pub origins: Option<Vec<Origin>>,
    pub warnings: Vec<String>,
    warned_of: Vec<&'static str>,
    /// Records read to their end.
    pub records: u64,
    /// The id and description of the record that the last batch left unfinished, and its letters
    /// so far.
    unfinished: Option<(String, String, u64)>,
    pub seen_letters: bool,
    pub seen_gaps: bool,
    /// The sizes of the last batch, which the next will be like.
    last_letters: usize,
    last_records: usize,
    last_text: usize,
}

impl<'a> Parser<'a> {
    pub fn new(lines: Lines<'a>, limits: Limits) -> Self {
        Self {
            lines,
            limits,
            keep_descriptions: false,
            rewrites_text: false,
            marks: Marks::None,
            dots_are_padding: None,
            origins: None,
            warnings: Vec::new(),
            warned_of: Vec::new(),
            records: 0,
            unfinished: None,
            seen_letters: false,
            seen_gaps: false,
            last_letters: 0,
            last_records: 0,
            last_text: 0,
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
        self.lines.reserve_text((self.last_text + self.last_text / 8).min(BATCH_BYTES));
        let more = self.read_records(syntax, batch, letters)?;
        if !self.rewrites_text {
            batch.text = self.lines.take_text();
        }
        (self.last_letters, self.last_records) = (batch.letters.len(), batch.len());
        self.last_text = batch.text.len();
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
        let headers = |batch: &Batch| batch.ids.len() + batch.descriptions.len() + batch.text.len();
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
            if self.rewrites_text {
                rewrite_last(batch, ended);
            }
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
        format!(", record {}{}{}", self.records + 1, id.unwrap_or_default(), self.line())
    }

    /// The same before the first record.
    pub fn line(&self) -> String {
        if self.lines.is_binary { String::new() } else { format!(", line {}", self.lines.number) }
    }

    /// Adds the bases of the batch's last record if `text` is in an order sheet's notation, and
    /// tells whether it is.
    pub fn push_oligo(&mut self, text: &str, batch: &mut Batch) -> io::Result<bool> {
        let Some(oligo) = oligo::read(text, self.marks).map_err(malformed)? else {
            return Ok(false);
        };
        batch.letters.extend_from_slice(&oligo.bases);
        if let Some(warning) = oligo.warning(batch.id(batch.len())) {
            self.warn_once("marks", warning);
        }
        if oligo.has_gaps {
            self.note_gap();
        }
        Ok(true)
    }

    /// Adds the letters of a whole sequence, and tells whether it was an oligo with marks.
    pub fn push_cell(&mut self, cell: &str, batch: &mut Batch) -> io::Result<bool> {
        let is_oligo = self.push_oligo(cell, batch)?;
        if !is_oligo && letters::clean(cell, &mut batch.letters).map_err(malformed)? {
            self.note_gap();
            if cell.contains('.') {
                self.warn_once("dots", COUNTED_DOTS_WARNING.into());
            }
        }
        Ok(is_oligo)
    }

    /// Forgets the text that was passed since the batch's last record, as it belongs to none.
    pub fn drop_text_after(&mut self, batch: &Batch) {
        self.lines.drop_text_from(batch.text_ends.last().copied().unwrap_or(0));
    }

    /// Warns, unless there has been a warning on this topic.
    pub fn warn_once(&mut self, topic: &'static str, warning: String) {
        if !self.warned_of.contains(&topic) {
            self.warned_of.push(topic);
            self.warnings.push(warning);
        }
    }

    pub fn note_gap(&mut self) {
        if !self.seen_gaps {
            self.seen_gaps = true;
            self.warnings.push(GAP_WARNING.into());
            if self.dots_are_padding == Some(false) {
                self.warn_once("dots", COUNTED_DOTS_WARNING.into());
            }
        }
    }
}

/// Gives the batch's last record, or piece of one, its text as FASTA or FASTQ.
#[inline(never)]
fn rewrite_last(batch: &mut Batch, ended: bool) {
    let (last, mut text) = (batch.len() - 1, std::mem::take(&mut batch.text));
    let record = batch.record(last);
    if last > 0 || batch.first_offset == 0 {
        text.push(if batch.fastq { b'@' } else { b'>' });
        text.extend(record.id.replace(char::is_whitespace, "_").bytes());
        if !batch.description(last).is_empty() {
            text.push(b' ');
            text.extend(batch.description(last).bytes());
        }
        text.push(b'\n');
    }
    text.extend_from_slice(record.letters);
    if let Some(qualities) = record.qualities {
        text.extend_from_slice(b"\n+\n");
        text.extend_from_slice(qualities);
    }
    if ended {
        text.push(b'\n');
    }
    batch.text_ends.push(text.len());
    batch.text = text;
}
