use std::io;

use super::{
    header::{first_word, read_header},
    lines::starts_comment,
    parser::{Parser, Syntax},
    sequence::{Spacing, read_line},
};
use crate::{Batch, byte_set::VISIBLE, error::malformed, letters};

/// FASTQ, wrapped or not. A quality line may start with `@` or `+`, so qualities are counted.
#[derive(Default)]
pub(super) struct Fastq {
    keep_qualities: bool,
    /// The record's letters and gap marks so far: each has a quality.
    columns: u64,
    /// Which columns are gap marks, if qualities are kept.
    gaps: Vec<usize>,
    /// Whether the last batch ended within a line.
    within_line: bool,
}

impl Fastq {
    pub fn new(keep_qualities: bool) -> Self {
        Self { keep_qualities, ..Self::default() }
    }

    #[inline]
    fn read_qualities(&self, parser: &mut Parser, qualities: &mut Vec<u8>) -> io::Result<()> {
        let bytes = parser.lines.buffered();
        if let Some((line, [b'\n' | b'\r', ..])) = bytes.split_at_checked(self.columns as usize)
            && VISIBLE.has_all(line)
        {
            if self.keep_qualities {
                qualities.extend_from_slice(line);
            }
            return parser.lines.end_line(self.columns as usize);
        }
        self.read_odd_qualities(parser, qualities)
    }

    #[inline(never)]
    fn read_odd_qualities(&self, parser: &mut Parser, qualities: &mut Vec<u8>) -> io::Result<()> {
        let (lines, columns) = (&mut parser.lines, self.columns);
        let mut count = 0;
        while count < columns {
            let (before, Some(first)) = (count, lines.peek()?) else {
                return Err(malformed(format!(
                    "the file is truncated: it ends after {count} of {columns} qualities"
                )));
            };
            loop {
                let (bytes, ends_line) = lines.fragment()?;
                let valid = VISIBLE.run(bytes);
                if self.keep_qualities {
                    let wanted = columns.saturating_sub(count).min(valid as u64);
                    qualities.extend_from_slice(&bytes[..wanted as usize]);
                }
                let stopped = ends_line || valid < bytes.len();
                count += valid as u64;
                lines.advance(valid);
                if stopped {
                    break;
                }
            }
            let (next, _) = letters::first_char(lines.ahead(4)?);
            let ends_line = lines.only_blanks_follow()?;
            if first == b'@' && (count > columns || !ends_line) && count - before != columns {
                // This line is the next header.
                return Err(malformed(format!("{columns} letters have only {before} qualities")));
            } else if !ends_line {
                return Err(malformed(format!("{} is not a quality", letters::describe(next))));
            } else if count > columns {
                return Err(malformed(format!("{columns} letters have {count} qualities")));
            }
            lines.end_line(0)?;
        }
        Ok(())
    }

    fn drop_gap_qualities(&mut self, qualities: &mut Vec<u8>) {
        let record = qualities.split_off(qualities.len() - self.columns as usize);
        let mut gaps = self.gaps.drain(..).peekable();
        let kept =
            record.iter().enumerate().filter(|(column, _)| gaps.next_if_eq(column).is_none());
        qualities.extend(kept.map(|(_, quality)| quality));
    }
}

impl Syntax for Fastq {
    #[inline]
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        match parser.lines.peek()? {
            None => return Ok(false),
            Some(b'@') => {}
            Some(_) => {
                let (c, _) = letters::first_char(parser.lines.ahead(4)?);
                let found = letters::describe(c);
                return Err(malformed(format!("a FASTQ record starts with `@`, not with {found}")));
            }
        }
        read_header(parser, batch)?;
        self.columns = 0;
        Ok(true)
    }

    #[inline]
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        full: usize,
    ) -> io::Result<bool> {
        let (start, limit) = (batch.letters.len(), parser.limits.record_bytes);
        let full = if self.keep_qualities { start.saturating_add(limit) } else { full };
        loop {
            if !self.within_line {
                match parser.lines.skip_indent()? {
                    None => return Err(malformed("the file is truncated: it has no `+` line")),
                    Some(b'+') => break,
                    Some(b'@') => return Err(malformed("a header stands where `+` is expected")),
                    Some(byte) if starts_comment(byte) => {
                        parser.lines.skip_line()?;
                        continue;
                    }
                    Some(_) => {}
                }
            }
            let on_gap = |letters: usize| {
                self.columns += 1;
                if self.keep_qualities && self.gaps.len() < limit {
                    self.gaps.push(letters - start + self.gaps.len());
                }
            };
            if !read_line(parser, &mut batch.letters, full, Spacing::Trailing, on_gap)? {
                self.within_line = true;
                break;
            }
            self.within_line = false;
        }
        self.columns += (batch.letters.len() - start) as u64;
        if self.keep_qualities && (self.within_line || self.columns > limit as u64) {
            return Err(malformed(format!(
                "a read whose qualities are kept may have at most {limit} letters"
            )));
        }
        if self.within_line {
            return Ok(false);
        }
        read_separator(parser, batch)?;
        self.read_qualities(parser, &mut batch.qualities)?;
        if !self.gaps.is_empty() {
            self.drop_gap_qualities(&mut batch.qualities);
        }
        parser.lines.skip_filler()?;
        Ok(true)
    }
}

/// Passes the `+` line of the batch's last record.
#[inline(always)]
fn read_separator(parser: &mut Parser, batch: &Batch) -> io::Result<()> {
    if let [b'+', b'\n' | b'\r', ..] = parser.lines.buffered() {
        return parser.lines.end_line(1);
    }
    let line = parser.lines.rest_of_line("`+` line", parser.limits.header_bytes)?;
    let (id, length) = (batch.id(batch.len()), line.len());
    // Only the ids must agree: tools that change a description often leave this line alone.
    let repeats_id = matches!(line[1..].strip_prefix(id.as_bytes()), Some([] | [b' ', ..]));
    if !repeats_id && !["", id].contains(&&*first_word(&line[1..])) {
        return Err(malformed(if parser.lines.ahead(length + 2)?.len() < length + 2 {
            "the file is truncated: it ends in the `+` line"
        } else {
            "the `+` line names a different read from the `@` line"
        }));
    }
    parser.lines.end_line(length)
}
