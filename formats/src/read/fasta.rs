use std::io;

use super::{
    header::read_header,
    lines::{Lines, split_lines, starts_comment},
    options::{ALPHABET_SAMPLE_BYTES, Marks, ReadOptions},
    parser::{Parser, Syntax},
    sequence::{Spacing, read_line},
};
use crate::{
    Batch,
    bytes::encoding::decode,
    error::malformed,
    oligo::{self, LONGEST_TEXT},
};

pub(super) const SEVERAL_BARE_LINES: &str = "several lines of letters without a header could be \
    one sequence or a list: put a `>name` line above each sequence";

/// How far beyond the first dot a gap mark shows that dots are padding.
const PADDING_SAMPLE_BYTES: usize = 1 << 20;

/// FASTA, or the one record of a bare line.
pub(super) struct Fasta {
    bare: bool,
    /// Whether the last batch ended within a line.
    within_line: bool,
    /// Whether the record's letters start here, and may be an oligo's.
    may_be_oligo: bool,
}

impl Fasta {
    /// For the text at the parser's place, which is a bare line or a header.
    pub fn new(parser: &mut Parser, bare: bool, options: &ReadOptions) -> io::Result<Self> {
        if options.may_have_marks() {
            let sample = parser.lines.exactly_ahead(ALPHABET_SAMPLE_BYTES)?;
            parser.marks = options.marks(sequence_lines(sample).map(decode));
        }
        Ok(Self { bare, within_line: bare, may_be_oligo: false })
    }

    /// For text that starts with a header, and has no oligos.
    pub fn of_targets() -> Self {
        Self { bare: false, within_line: false, may_be_oligo: false }
    }

    /// Reads the record whole if it is short and has marks, and tells whether it did.
    #[inline(never)]
    fn read_oligo(&self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        let ahead = parser.lines.exactly_ahead(LONGEST_TEXT)?;
        let header = memchr::memchr(b'>', ahead);
        let record = &ahead[..header.unwrap_or(ahead.len())];
        if record.len() == LONGEST_TEXT || oligo::is_plain(record) {
            return Ok(false);
        }
        let mut lines: Vec<&[u8]> = split_lines(record).collect();
        // A `>` within a line is an error, or part of a comment.
        if lines.pop().is_some_and(|last| !last.is_empty()) || (self.bare && header.is_some()) {
            return Ok(false);
        }
        let count = lines.len();
        lines.retain(|line| line.first().is_some_and(|&first| !starts_comment(first)));
        let text = decode(&lines.join(&b'\n')).into_owned();
        if (self.bare && lines.len() > 1) || (text.contains('.') && dots_are_padding(parser)?) {
            return Ok(false);
        }
        let is_oligo = parser.push_oligo(&text, batch)?;
        if is_oligo {
            (0..count).try_for_each(|_| parser.lines.skip_line())?;
            parser.lines.skip_indent()?;
        }
        Ok(is_oligo)
    }
}

impl Syntax for Fasta {
    #[inline]
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        if parser.lines.peek()?.is_none() {
            return Ok(false);
        }
        if self.bare {
            batch.push_id("0");
        } else {
            read_header(parser, batch)?;
        }
        self.may_be_oligo = parser.marks != Marks::None;
        Ok(true)
    }

    #[inline]
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        full: usize,
    ) -> io::Result<bool> {
        if self.may_be_oligo {
            self.may_be_oligo = false;
            if self.read_oligo(parser, batch)? {
                return Ok(true);
            }
        }
        loop {
            if !self.within_line {
                match parser.lines.skip_filler()? {
                    None => return Ok(true),
                    Some(_) if self.bare => return Err(malformed(SEVERAL_BARE_LINES)),
                    Some(b'>') => return Ok(true),
                    Some(_) => {}
                }
            }
            self.within_line = !read_line(parser, &mut batch.letters, full, Spacing::Free, |_| ())?;
            if self.within_line {
                return Ok(false);
            }
        }
    }
}

/// Whether this is an alignment, whose dots pad its rows. The first dot settles it.
pub(super) fn dots_are_padding(parser: &mut Parser) -> io::Result<bool> {
    let has_gaps = |lines: &mut Lines| -> io::Result<bool> {
        let sample = lines.exactly_ahead(PADDING_SAMPLE_BYTES)?;
        // The dashes of `5'-ACGT-3'` are no gaps.
        Ok(sequence_lines(sample).any(|line| line.contains(&b'-') && !line.contains(&b'\'')))
    };
    if parser.dots_are_padding.is_none() {
        parser.dots_are_padding = Some(parser.seen_gaps || has_gaps(&mut parser.lines)?);
    }
    Ok(parser.dots_are_padding == Some(true))
}

fn sequence_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    split_lines(text).filter(|line| line.first().is_some_and(|&c| c != b'>' && !starts_comment(c)))
}
