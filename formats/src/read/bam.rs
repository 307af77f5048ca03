//! BAM's primary records, as reads (SAM specification, section 4.2).
//!
//! The frames are read here, since noodles would make room for any size that a file states.

use std::io;

use noodles_bam::RecordRef;

use super::{
    lines::Lines,
    parser::{Parser, Syntax},
    stored_read::Flags,
};
use crate::{Batch, bam::holds_its_fields, error::malformed};

pub(super) const MAGIC: &[u8] = b"BAM\x01";
const SIZE_BYTES: usize = 4;
const HIGHEST_QUALITY: u8 = b'~' - b'!';

pub(super) struct Bam {
    pub keep_qualities: bool,
}

fn truncated() -> io::Error {
    malformed("the BAM data is truncated")
}

fn peek_size(lines: &mut Lines) -> io::Result<usize> {
    let bytes = lines.ahead(SIZE_BYTES)?.first_chunk().ok_or_else(truncated)?;
    Ok(u32::from_le_bytes(*bytes) as usize)
}

fn read_size(lines: &mut Lines) -> io::Result<usize> {
    peek_size(lines).inspect(|_| lines.advance(SIZE_BYTES))
}

fn skip(lines: &mut Lines, mut count: usize) -> io::Result<()> {
    while count > 0 {
        lines.peek()?.ok_or_else(truncated)?;
        let step = count.min(lines.buffered().len());
        lines.advance(step);
        count -= step;
    }
    Ok(())
}

/// The next record, and its bytes with those of its size.
fn record<'a>(parser: &'a mut Parser) -> io::Result<(RecordRef<'a>, usize)> {
    let (size, limit) = (peek_size(&mut parser.lines)?, parser.limits.alignment_bytes());
    if size > limit {
        return Err(malformed(format!("the record is longer than {limit} bytes")));
    }
    let end = SIZE_BYTES + size;
    let bytes = parser.lines.ahead(end)?.get(..end).ok_or_else(truncated)?;
    // noodles relies on the lengths that a record states.
    let record = RecordRef::new(&bytes[SIZE_BYTES..]).filter(|_| holds_its_fields(bytes));
    Ok((record.ok_or_else(|| malformed("the BAM record is damaged"))?, end))
}

impl Bam {
    /// Passes the header: its text, then the name and length of each reference.
    pub fn new(lines: &mut Lines, keep_qualities: bool) -> io::Result<Self> {
        lines.make_binary();
        lines.advance(MAGIC.len());
        let text = read_size(lines)?;
        skip(lines, text)?;
        for _ in 0..read_size(lines)? {
            let name = read_size(lines)?;
            skip(lines, name + SIZE_BYTES)?;
        }
        Ok(Self { keep_qualities })
    }
}

impl Syntax for Bam {
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        while parser.lines.peek()?.is_some() {
            if parser.lines.ahead(MAGIC.len())?.starts_with(MAGIC) {
                return Err(malformed("a second BAM file starts here; give each on its own"));
            }
            let (record, length) = record(parser)?;
            let flags = Flags(record.flags().bits());
            if flags.is_primary() {
                flags.push_id(record.name().map_or(&b"*"[..], |name| name), batch);
                return Ok(true);
            }
            parser.lines.advance(length);
            parser.drop_text_after(batch);
        }
        Ok(false)
    }

    /// A record is in memory already, so it is given whole.
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        _: usize,
    ) -> io::Result<bool> {
        let (record, length) = record(parser)?;
        let start = batch.letters.len();
        batch.letters.extend(record.sequence().iter());
        if self.keep_qualities {
            let qualities = record.quality_scores().as_bytes().iter();
            batch.qualities.extend(qualities.map(|&score| score.min(HIGHEST_QUALITY) + b'!'));
        }
        Flags(record.flags().bits()).finish(batch, start, self.keep_qualities)?;
        parser.lines.advance(length);
        Ok(true)
    }
}
