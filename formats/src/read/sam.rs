//! SAM's primary records, as reads.

use std::io;

use super::{
    parser::{Parser, Syntax},
    stored_read::Flags,
};
use crate::{
    Batch,
    byte_set::{ALPHABETIC, VISIBLE},
    error::{excerpt, malformed},
    letters::{first_char, is_letter, not_a_letter},
};

const FIELDS: usize = 11;

pub(super) struct Sam {
    pub keep_qualities: bool,
    flags: Flags,
}

/// Whether a line is one of SAM's header, and not that of a FASTQ read called `HD`.
pub(super) fn is_header(line: &[u8]) -> bool {
    match line.split_at_checked(4) {
        Some((b"@HD\t" | b"@SQ\t" | b"@RG\t" | b"@PG\t", field)) => field.get(2) == Some(&b':'),
        Some((kind, _)) => kind == b"@CO\t",
        None => false,
    }
}

/// Whether a line is a record, as `samtools view` starts with when it leaves the header out.
pub(super) fn is_record(line: &[u8]) -> bool {
    let is_number = |field: &[u8]| str::from_utf8(field).is_ok_and(|n| n.parse::<i64>().is_ok());
    let is_cigar = |field: &[u8]| field.iter().all(|c| b"*0123456789MIDNSHP=X".contains(c));
    fields(line).is_ok_and(|fields| {
        [1, 3, 4, 7, 8].into_iter().all(|at| is_number(fields[at])) && is_cigar(fields[5])
    })
}

/// The mandatory fields, or how many there are.
fn fields(line: &[u8]) -> Result<[&[u8]; FIELDS], usize> {
    let mut ends = memchr::memchr_iter(b'\t', line).chain([line.len()]);
    let (mut fields, mut start) = ([&line[..0]; FIELDS], 0);
    for (count, field) in fields.iter_mut().enumerate() {
        let end = ends.next().ok_or(count)?;
        (*field, start) = (&line[start..end], end + 1);
    }
    Ok(fields)
}

fn record<'a>(parser: &'a mut Parser) -> io::Result<([&'a [u8]; FIELDS], usize)> {
    let line = parser.lines.rest_of_line("record", parser.limits.alignment_bytes())?;
    let fields = fields(line.trim_ascii_end()).map_err(|count| {
        malformed(format!("the SAM record has {count} of its {FIELDS} fields: is it truncated?"))
    })?;
    Ok((fields, line.len()))
}

/// Passes blank lines and those of a header, which concatenated files have among their records.
fn skip_header(parser: &mut Parser) -> io::Result<bool> {
    loop {
        match parser.lines.skip_indent()? {
            Some(b'\n' | b'\r') => parser.lines.end_line(0)?,
            Some(b'@') => parser.lines.skip_line()?,
            next => return Ok(next.is_some()),
        }
    }
}

impl Sam {
    /// Passes the header.
    pub fn new(parser: &mut Parser, keep_qualities: bool) -> io::Result<Self> {
        skip_header(parser)?;
        Ok(Self { keep_qualities, flags: Flags::default() })
    }
}

impl Syntax for Sam {
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        loop {
            let more = skip_header(parser)?;
            parser.drop_text_after(batch);
            if !more {
                return Ok(false);
            }
            let ([name, flags, ..], length) = record(parser)?;
            let flags = String::from_utf8_lossy(flags);
            self.flags = Flags(flags.parse().map_err(|_| {
                malformed(format!("{} is not the number that SAM's flags are", excerpt(&flags)))
            })?);
            if self.flags.is_primary() {
                self.flags.push_id(name, batch);
                return Ok(true);
            }
            parser.lines.end_line(length)?;
        }
    }

    /// A record is in memory already, so it is given whole.
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        _: usize,
    ) -> io::Result<bool> {
        let ([.., bases, qualities], length) = record(parser)?;
        let bases = if bases == b"*" { &[] } else { bases };
        if !ALPHABETIC.has_all(bases)
            && let Some(at) = bases.iter().position(|&base| !is_letter(base) && base != b'=')
        {
            return Err(malformed(not_a_letter(first_char(&bases[at..]).0)));
        }
        if qualities != b"*" {
            if qualities.len() != bases.len() || !VISIBLE.has_all(qualities) {
                let (letters, valid) = (bases.len(), VISIBLE.run(qualities));
                return Err(malformed(format!("{letters} letters have {valid} qualities")));
            }
            if self.keep_qualities {
                batch.qualities.extend_from_slice(qualities);
            }
        }
        let start = batch.letters.len();
        batch.letters.extend_from_slice(bases);
        self.flags.finish(batch, start, self.keep_qualities)?;
        parser.lines.end_line(length)?;
        Ok(true)
    }
}
