//! The streaming reader: it finds the input's form, then cuts its records into batches.

mod bam;
mod fasta;
mod fastq;
mod flat;
mod header;
mod lines;
mod list;
mod looks;
mod options;
mod parser;
mod sam;
mod sequence;
mod sheet;
mod sniff;
mod stored_read;
mod stretches;
mod table;
mod workbook;

use std::{
    io::{self, Read},
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

pub(crate) use self::options::Marks;
use self::{
    bam::Bam,
    fasta::Fasta,
    fastq::Fastq,
    flat::{Dialect, Flat},
    lines::Lines,
    list::List,
    parser::{Origin, Parser},
    sam::Sam,
    stretches::{Stretch, Stretches},
    table::Table,
};
pub use self::{
    options::ReadOptions,
    sheet::{Sheet, SheetRow},
    stretches::SharedFile,
};
use crate::{
    Batch, Error, Limits, Source, Workers,
    bytes::{
        self, Input,
        ahead::Ahead,
        watched::{Watch, Watched},
    },
    error::Cause,
};

const END_MARKER_WARNING: &str = "the bgzip end marker is missing, so the file may be truncated";

/// What a reader keeps beside ids and letters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Keep {
    /// FASTQ qualities. They follow the letters, so a FASTQ record is then never cut into pieces.
    pub qualities: bool,
    /// Each record's bytes, for [`Batch::text`]. SAM and BAM become FASTQ, and GenBank, EMBL and a
    /// table with several sequences a row become FASTA, but see [`Reader::with_stored_text`].
    pub text: bool,
    /// What follows the id in a header, for [`Batch::description`].
    pub descriptions: bool,
}

/// What an input is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum InputForm {
    /// Also a bare line, and an empty input.
    Fasta,
    Fastq,
    /// Also a list, and a workbook's sheet.
    Table,
    GenBank,
    Embl,
    Sam,
    Bam,
}

/// Reads sequences in any [`InputForm`], compressed or not.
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
    options: ReadOptions,
    keeps_stored_text: bool,
    watch: Option<Watch<'a>>,
    state: State<'a>,
    warnings: Vec<String>,
    lacks_end_marker: Arc<AtomicBool>,
    origins: Option<Vec<Origin>>,
    /// A plain file, whose batches after the first the workers may parse.
    shared: Option<(Arc<dyn SharedFile>, Workers)>,
}

enum State<'a> {
    Unopened(Input<'a>),
    Decompressed(Ahead),
    Open(Box<Open<'a>>),
    Ended,
    Failed,
}

struct Open<'a> {
    parser: Parser<'a>,
    grammar: Grammar,
    /// The text above the first record, if text is kept.
    header: Vec<u8>,
    stretches: Option<Stretches>,
}

enum Grammar {
    Fasta(Fasta),
    Fastq(Fastq),
    Table(Box<Table>),
    List(List),
    Flat(Flat),
    Sam(Sam),
    Bam(Bam),
}

impl<'a> Reader<'a> {
    /// A reader of `input`, which messages call `origin`. Nothing is read before the first batch.
    pub fn new(input: impl Read + Send + 'a, origin: &str, keep: Keep) -> Self {
        Self {
            origin: origin.into(),
            keep,
            limits: Limits::default(),
            options: ReadOptions::default(),
            keeps_stored_text: false,
            watch: None,
            state: State::Unopened(Box::new(input)),
            warnings: Vec::new(),
            lacks_end_marker: Arc::default(),
            origins: None,
            shared: None,
        }
    }

    /// A reader that starts to decompress at once, up to `ahead` bytes and within the default
    /// limits, if there are workers.
    pub fn ahead(
        input: impl Read + Send + 'static,
        origin: &str,
        keep: Keep,
        (workers, ahead): (&Workers, usize),
    ) -> Self {
        if workers.threads() == 1 {
            return Self::new(input, origin, keep);
        }
        let reader = Self::new(io::empty(), origin, keep);
        let text = Ahead::start(Box::new(input), ahead, workers, reader.lacks_end_marker.clone());
        Self { state: State::Decompressed(text), ..reader }
    }

    /// Like [`ahead`](Self::ahead), but the workers also parse plain FASTA and FASTQ. A batch after
    /// the first then has only about the letters that were asked for.
    pub fn of_file(
        file: Arc<dyn SharedFile>,
        origin: &str,
        keep: Keep,
        (workers, ahead): (&Workers, usize),
    ) -> Self {
        let (whole, mut start) = (Stretch(file.clone(), 0..u64::MAX), [0; 2]);
        // No compressed file starts so, and UTF-16 has a zero. Reading reports any error.
        let is_plain =
            file.read_at(&mut start, 0).is_ok() && matches!(start, [b'>' | b'@', 1..=255]);
        if is_plain && workers.threads() > 1 {
            return Self {
                shared: Some((file, workers.clone())),
                ..Self::new(whole, origin, keep)
            };
        }
        Self::ahead(whole, origin, keep, (workers, ahead))
    }

    /// Sets the limits, before anything is read.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Sets how tables and oligos are read, before anything is.
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Has [`Keep::text`] keep GenBank, EMBL, SAM and BAM records as they are stored, with their
    /// features or tags. That of a BAM record starts with its size, and is not compressed.
    pub fn with_stored_text(self) -> Self {
        Self { keeps_stored_text: true, ..self }
    }

    /// What the input is. This reads its start, and must precede the last batch.
    pub fn form(&mut self) -> Result<InputForm, Error> {
        let open = self.take_open()?;
        let form = match open.as_ref().map(|open| &open.grammar) {
            None | Some(Grammar::Fasta(_)) => InputForm::Fasta,
            Some(Grammar::Fastq(_)) => InputForm::Fastq,
            Some(Grammar::Table(_) | Grammar::List(_)) => InputForm::Table,
            Some(Grammar::Flat(flat)) if flat.dialect == Dialect::Embl => InputForm::Embl,
            Some(Grammar::Flat(_)) => InputForm::GenBank,
            Some(Grammar::Sam(_)) => InputForm::Sam,
            Some(Grammar::Bam(_)) => InputForm::Bam,
        };
        self.state = open.map_or(State::Ended, State::Open);
        Ok(form)
    }

    /// What precedes the records in a file of their stored text: the header of SAM or BAM. It is
    /// known after [`form`](Self::form).
    pub fn header(&self) -> &[u8] {
        match &self.state {
            State::Open(open) if matches!(open.grammar, Grammar::Sam(_) | Grammar::Bam(_)) => {
                &open.header
            }
            _ => &[],
        }
    }

    /// Has `watch` asked, as the text is read, whether to go on: a few compressed bytes can hold
    /// hours of blank lines.
    pub fn watched(self, watch: impl Fn() -> io::Result<()> + Send + 'a) -> Self {
        Self { watch: Some(Box::new(watch)), ..self }
    }

    /// All the records that are left, whole, in one batch.
    pub fn read_all(&mut self) -> Result<Batch, Error> {
        Ok(Batch { origin: self.origin.clone(), ..Source::read_all(self)? })
    }

    /// What each column of sequences is called. Other forms than tables have one.
    fn headings(&self) -> Vec<String> {
        match &self.state {
            State::Open(open) if let Grammar::Table(table) = &open.grammar => {
                table.headings.clone()
            }
            _ => vec!["1".into()],
        }
    }

    /// The open input, or `None` after its end. The reader counts as failed until it is put back.
    fn take_open(&mut self) -> Result<Option<Box<Open<'a>>>, Error> {
        match mem::replace(&mut self.state, State::Failed) {
            State::Unopened(input) => {
                self.open(bytes::open(input, self.limits, self.lacks_end_marker.clone())).map(Some)
            }
            State::Decompressed(input) => {
                self.open(bytes::text(Box::new(input), self.limits)).map(Some)
            }
            State::Open(open) => Ok(Some(open)),
            State::Ended => {
                self.state = State::Ended;
                Ok(None)
            }
            State::Failed => Err(self.locate(io::Error::other("it was read after an error"), "")),
        }
    }

    fn open(&mut self, text: io::Result<Input<'a>>) -> Result<Box<Open<'a>>, Error> {
        let text = text.map_err(|error| self.locate(error, ""))?;
        let text: Input<'a> = match self.watch.take() {
            Some(watch) => Box::new(Watched(text, watch)),
            None => text,
        };
        let mut parser = Parser::new(Lines::new(text, self.keep.text), self.limits);
        parser.keep_descriptions = self.keep.descriptions;
        let mut grammar = sniff::find_grammar(&mut parser, self.keep, &self.options, &self.origin)
            .map_err(|error| self.locate(error, &parser.line()))?;
        // What stands above the first record belongs to none.
        let header = parser.lines.take_text();
        parser.rewrites_text = self.keep.text
            && match &grammar {
                Grammar::Flat(_) | Grammar::Sam(_) | Grammar::Bam(_) => !self.keeps_stored_text,
                Grammar::Table(table) => table.headings.len() > 1,
                _ => false,
            };
        if parser.rewrites_text {
            parser.lines.stop_keeping();
            parser.keep_descriptions = true;
            if let Grammar::Sam(Sam { keep_qualities, .. }) | Grammar::Bam(Bam { keep_qualities }) =
                &mut grammar
            {
                *keep_qualities = true;
            }
        }
        Ok(Box::new(Open { parser, grammar, header, stretches: None }))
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
        let Some(mut open) = self.take_open()? else { return Ok(None) };
        let (Open { parser, grammar, stretches, .. }, letters) = (&mut *open, letters.max(1));
        if let Some(mut rest) = stretches.take()
            && let Some(batch) = rest.next(parser, letters).map_err(|e| self.locate(e, ""))?
        {
            *stretches = Some(rest);
            self.state = State::Open(open);
            return Ok(Some(Batch { origin: self.origin.clone(), ..batch }));
        }
        let mut batch = Batch { origin: self.origin.clone(), ..Batch::default() };
        batch.fastq = matches!(grammar, Grammar::Fastq(_) | Grammar::Sam(_) | Grammar::Bam(_));
        parser.origins = self.origins.take();
        let filled = match grammar {
            Grammar::Fasta(fasta) => parser.fill(fasta, &mut batch, letters),
            Grammar::Fastq(fastq) => parser.fill(fastq, &mut batch, letters),
            Grammar::Table(table) => parser.fill(&mut **table, &mut batch, letters),
            Grammar::List(list) => parser.fill(list, &mut batch, letters),
            Grammar::Flat(flat) => parser.fill(flat, &mut batch, letters),
            Grammar::Sam(sam) => parser.fill(sam, &mut batch, letters),
            Grammar::Bam(bam) => parser.fill(bam, &mut batch, letters),
        };
        self.origins = parser.origins.take();
        if matches!(filled, Ok(false)) && self.lacks_end_marker.load(Ordering::Relaxed) {
            parser.warnings.push(END_MARKER_WARNING.into());
        }
        let warnings = parser.warnings.drain(..);
        self.warnings.extend(warnings.map(|warning| format!("{}: {warning}", self.origin)));
        let more = filled.map_err(|error| self.locate(error, &parser.place(&batch)))?;
        let can_share = more
            && !batch.unfinished
            && parser.marks == Marks::None
            && matches!(grammar, Grammar::Fasta(_) | Grammar::Fastq(_));
        if let Some(shared) = self.shared.take().filter(|_| can_share) {
            *stretches = Some(Stretches::after(&batch, parser, shared, self.keep));
        }
        self.state = if more { State::Open(open) } else { State::Ended };
        Ok((!batch.is_empty()).then_some(batch))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        mem::take(&mut self.warnings)
    }
}
