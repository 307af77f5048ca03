use std::io;

use super::{
    header::read_header,
    parser::{Parser, Syntax},
    sequence::{Spacing, read_line},
};
use crate::{Batch, error::malformed};

pub(super) const SEVERAL_BARE_LINES: &str = "several lines of letters without a header could be \
    one sequence or a list: put a `>name` line above each sequence";

/// FASTA, or the one record of a bare line.
pub(super) struct Fasta {
    bare: bool,
    /// Whether the last batch ended within a line.
    within_line: bool,
}

impl Fasta {
    pub fn new() -> Self {
        Self { bare: false, within_line: false }
    }

    pub fn bare_line() -> Self {
        Self { bare: true, within_line: true }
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
        Ok(true)
    }

    #[inline]
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        full: usize,
    ) -> io::Result<bool> {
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
