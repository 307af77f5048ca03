//! Hits as text, in each format.

mod alignment;
mod columns;
mod line;
mod pretty;
mod references;
mod sam;
mod sam_flags;
mod sam_reads;
mod sam_record;
mod tabular;

use std::io::{self, Write};

use swsieve_proto::{Format, Params};

pub use self::columns::{Column, Columns};
pub use self::line::{IdRule, written_id};
pub use self::sam_reads::StreamedReads;
use self::{line::Text, sam::Sam, sam_reads::Reads};
use crate::{Batch, Layout, Row, Sink};

/// Text is handed to the output in pieces of about this size.
const BUFFER_BYTES: usize = 64 << 10;

/// What a [`Writer`] needs beside the hits.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriterOptions<'a> {
    /// Whether `pretty` is coloured for a terminal.
    pub colour: bool,
    /// The targets, if they are held, for SAM's header. Without them it is made from the streamed
    /// batches (or from the hits, if none is shown) and the records wait for it.
    pub references: Option<&'a Batch>,
}

/// Refuses a format that cannot show the hits of these parameters, with the reason.
pub fn check_format(format: Format, params: &Params) -> Result<(), String> {
    if params.no_traceback && !matches!(format, Format::Tsv | Format::Jsonl) {
        return Err(format!(
            "the format {format} needs coordinates, which no_traceback leaves out; use tsv or jsonl"
        ));
    }
    if Columns::chosen(params)?.is_some() && !matches!(format, Format::Tsv | Format::Jsonl) {
        return Err(format!("columns chooses the fields of tsv and jsonl, not of {format}"));
    }
    if params.translate.is_some() && matches!(format, Format::Sam | Format::Paf) {
        return Err(format!(
            "the format {format} cannot hold a hit of translate, whose CIGAR counts amino acids and \
             whose coordinates count bases; use tsv, jsonl, bed, blast6 or pretty"
        ));
    }
    Ok(())
}

/// Writes hits in one format. It buffers, and its output is whole after [`finish`](Self::finish).
pub struct Writer<W> {
    format: Format,
    out: W,
    text: Text,
    layout: Option<Layout>,
    colour: bool,
    sam: Option<Box<Sam>>,
}

impl<W: Write + Send> Writer<W> {
    /// A writer that has written nothing yet.
    pub fn new(format: Format, out: W, options: WriterOptions<'_>) -> Self {
        let sam = (format == Format::Sam).then(|| Box::new(Sam::new(options.references)));
        Self { format, out, text: Text::default(), layout: None, colour: options.colour, sam }
    }

    /// Has SAM show more of the streamed queries than their hits. The targets must be held.
    pub fn show_reads(&mut self, shown: StreamedReads) {
        if let Some(sam) = &mut self.sam {
            sam.reads = (shown.paired || shown.unmapped).then(|| Reads::new(shown));
        }
    }

    /// Has SAM end with those of the held queries that have no hit. Called after the last hit.
    pub fn add_unmapped(&mut self, queries: &Batch) -> io::Result<()> {
        self.sam.as_mut().map_or(Ok(()), |sam| sam.add_unmapped(queries))
    }

    /// What the user should know about the output so far.
    pub fn warning(&self) -> Option<String> {
        self.sam.as_ref()?.references.warning()
    }

    /// Writes what has waited, flushes the output and gives it back.
    pub fn finish(mut self) -> io::Result<W> {
        if self.layout.is_none() {
            self.begin(Layout { statistics: self.format == Format::Blast6, ..Layout::default() })?;
        }
        if let Some(sam) = self.sam.take() {
            sam.finish(&mut self.text, &mut self.out)?;
        }
        self.text.drain_into(&mut self.out)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

impl<W: Write + Send> Sink for Writer<W> {
    fn wants_letters(&self) -> bool {
        matches!(self.format, Format::Sam | Format::Pretty)
    }

    /// Fails with [`io::ErrorKind::InvalidInput`] for `blast6` without statistics.
    fn begin(&mut self, layout: Layout) -> io::Result<()> {
        self.layout = Some(layout);
        match (self.format, &mut self.sam) {
            (Format::Tsv, _) => tabular::tsv_header(&mut self.text, &layout),
            (Format::Blast6, _) if !layout.statistics => {
                return Err(invalid(
                    "the format blast6 needs E-values, and this scoring has no known statistics",
                ));
            }
            (_, Some(sam)) => sam.begin(&mut self.text, &layout),
            _ => {}
        }
        Ok(())
    }

    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        let layout =
            self.layout.as_ref().ok_or_else(|| invalid("a hit came before the run began"))?;
        let text = &mut self.text;
        match (self.format, &mut self.sam) {
            (Format::Tsv, _) => tabular::tsv(text, row.hit, layout),
            (Format::Jsonl, _) => text.json_line(row.hit, layout.columns.as_ref())?,
            (Format::Paf, _) => tabular::paf(text, row.hit),
            (Format::Bed, _) => tabular::bed(text, row.hit),
            (Format::Blast6, _) => tabular::blast6(text, row.hit, layout),
            (Format::Pretty, _) => pretty::write(text, row, layout, self.colour)?,
            (_, Some(sam)) => sam.hit(row, text, &mut self.out)?,
            (format, None) => return Err(invalid(&format!("the format {format} has no writer"))),
        }
        text.drain_if_full(&mut self.out)
    }

    fn streamed(&mut self, batch: &Batch) -> io::Result<()> {
        if let Some(sam) = &mut self.sam {
            sam.streamed(batch, &mut self.text, &mut self.out)?;
        }
        // A slow stream's hits should not wait for the buffer to fill.
        self.text.drain_into(&mut self.out)
    }
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}
