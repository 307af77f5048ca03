//! The streaming reader: it finds the input's form, then cuts its records into batches.

mod columns;
mod fasta;
mod fastq;
mod header;
mod lines;
mod looks;
mod parser;
mod rows;
mod sequence;
mod sniff;
mod table;

use std::{
    io::{self, Read},
    mem,
    sync::Arc,
};

use self::{fasta::Fasta, fastq::Fastq, lines::Lines, parser::Parser, table::Table};
use crate::{
    Batch, Error, Limits, Source,
    bytes::{self, Input},
    error::Cause,
};

/// What a reader keeps beside ids and letters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Keep {
    /// FASTQ qualities. They follow the letters, so a FASTQ record is then never cut into pieces.
    pub qualities: bool,
    /// Each record's bytes, for [`Batch::text`].
    pub text: bool,
    /// What follows the id in a header, for [`Batch::description`].
    pub descriptions: bool,
}

/// Reads FASTA, FASTQ, a table or a bare line, compressed or not.
///
/// ```
/// use swsieve_formats::{Keep, Reader};
///
/// let batch = Reader::new(&b">a first\nACGT\nAC\n"[..], "a.fa", Keep::default()).read_all()?;
/// assert_eq!((batch.record(0).id, batch.record(0).letters), ("a", &b"ACGTAC"[..]));
/// # Ok::<(), swsieve_formats::Error>(())
/// ```
pub struct Reader<'a> {
    origin: Arc<str>,
    keep: Keep,
    limits: Limits,
    state: State<'a>,
    warnings: Vec<String>,
}

enum State<'a> {
    Unopened(Input<'a>),
    Open(Box<(Parser<'a>, Form)>),
    Ended,
    Failed,
}

enum Form {
    Fasta(Fasta),
    Fastq(Fastq),
    Table(Table),
}

impl<'a> Reader<'a> {
    /// A reader of `input`, which messages call `origin`. Nothing is read before the first batch.
    pub fn new(input: impl Read + Send + 'a, origin: &str, keep: Keep) -> Self {
        Self {
            origin: origin.into(),
            keep,
            limits: Limits::default(),
            state: State::Unopened(Box::new(input)),
            warnings: Vec::new(),
        }
    }

    /// Sets the limits, before anything is read.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// All the records that are left, whole, in one batch.
    pub fn read_all(&mut self) -> Result<Batch, Error> {
        Ok(Batch { origin: self.origin.clone(), ..Source::read_all(self)? })
    }

    fn open(&self, input: Input<'a>) -> Result<Box<(Parser<'a>, Form)>, Error> {
        let text = bytes::open(input, self.limits).map_err(|error| self.locate(error, ""))?;
        let mut parser = Parser::new(Lines::new(text, self.keep.text), self.limits);
        parser.keep_descriptions = self.keep.descriptions;
        let form = sniff::find_form(&mut parser, self.keep)
            .map_err(|error| self.locate(error, &format!(", line {}", parser.lines.number)))?;
        // What stands above the first record belongs to none.
        parser.lines.take_text();
        Ok(Box::new((parser, form)))
    }

    fn locate(&self, error: io::Error, place: &str) -> Error {
        match error.downcast::<Cause>() {
            Ok(cause) => Error::Malformed(format!("{}{place}: {cause}", self.origin)),
            Err(source) => Error::Io { origin: self.origin.to_string(), source },
        }
    }
}

impl Source for Reader<'_> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        let mut open = match mem::replace(&mut self.state, State::Failed) {
            State::Unopened(input) => self.open(input)?,
            State::Open(open) => open,
            State::Ended => {
                self.state = State::Ended;
                return Ok(None);
            }
            State::Failed => {
                return Err(self.locate(io::Error::other("it was read after an error"), ""));
            }
        };
        let (parser, form) = &mut *open;
        let mut batch = Batch { origin: self.origin.clone(), ..Batch::default() };
        batch.fastq = matches!(form, Form::Fastq(_));
        let filled = match form {
            Form::Fasta(fasta) => parser.fill(fasta, &mut batch, letters.max(1)),
            Form::Fastq(fastq) => parser.fill(fastq, &mut batch, letters.max(1)),
            Form::Table(table) => parser.fill(table, &mut batch, letters.max(1)),
        };
        let warnings = parser.warnings.drain(..);
        self.warnings.extend(warnings.map(|warning| format!("{}: {warning}", self.origin)));
        let more = filled.map_err(|error| self.locate(error, &parser.place(&batch)))?;
        self.state = if more { State::Open(open) } else { State::Ended };
        Ok((!batch.is_empty()).then_some(batch))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        mem::take(&mut self.warnings)
    }
}
