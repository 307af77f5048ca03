//! The sequence lines of FASTA and FASTQ.

use std::io;

use super::{fasta::dots_are_padding, parser::Parser};
use crate::{
    byte_set::ALPHABETIC,
    error::malformed,
    letters::{self, Class, is_letter},
};

const PADDING_WARNING: &str = "this is an alignment, so its dots were dropped as padding";

/// Where a sequence line may have blanks and position numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spacing {
    Free,
    /// Nowhere, as they would put letters and qualities out of step. Blanks may end the line.
    Trailing,
}

/// Adds the letters of the rest of a line, and returns false if they do not all fit in `full`.
/// `on_gap` is told how many letters precede each gap mark.
#[inline(always)]
pub(super) fn read_line(
    parser: &mut Parser,
    letters: &mut Vec<u8>,
    full: usize,
    spacing: Spacing,
    on_gap: impl FnMut(usize),
) -> io::Result<bool> {
    let bytes = parser.lines.buffered();
    let bytes = &bytes[..bytes.len().min((full - letters.len()).saturating_add(1))];
    let (run, rest) = bytes.split_at(ALPHABETIC.run(bytes));
    if let [b'\n' | b'\r', ..] = rest {
        letters.extend_from_slice(run);
        parser.lines.end_line(run.len())?;
        return Ok(true);
    }
    let count = run.len().min(full - letters.len());
    letters.extend_from_slice(&run[..count]);
    parser.lines.advance(count);
    read_odd_line(parser, letters, full, spacing, on_gap)
}

#[inline(never)]
fn read_odd_line(
    parser: &mut Parser,
    letters: &mut Vec<u8>,
    full: usize,
    spacing: Spacing,
    mut on_gap: impl FnMut(usize),
) -> io::Result<bool> {
    while let Some(next) = parser.lines.peek()? {
        if matches!(next, b'\n' | b'\r') {
            break;
        }
        if next == b'.' && spacing == Spacing::Free && dots_are_padding(parser)? {
            parser.warn_once("padding", PADDING_WARNING.into());
            let dots = parser.lines.buffered().iter().take_while(|&&byte| byte == b'.').count();
            parser.lines.advance(dots);
            continue;
        }
        if is_letter(next) {
            let bytes = parser.lines.buffered();
            let bytes = &bytes[..bytes.len().min(full - letters.len())];
            if bytes.is_empty() {
                return Ok(false);
            }
            // A `*` or a `.` is a run of its own.
            let count = ALPHABETIC.run(bytes).max(1);
            letters.extend_from_slice(&bytes[..count]);
            parser.lines.advance(count);
            continue;
        }
        let (c, width) = if next.is_ascii() {
            (next.into(), 1)
        } else {
            letters::first_char(parser.lines.ahead(4)?)
        };
        parser.lines.advance(width);
        match letters::classify(c) {
            Class::Gap => {
                parser.note_gap();
                on_gap(letters.len());
            }
            Class::Layout if spacing == Spacing::Free => {}
            Class::Layout if matches!(c, ' ' | '\t') && parser.lines.only_blanks_follow()? => {}
            _ => return Err(malformed(explain(c, spacing))),
        }
    }
    parser.lines.end_line(0)?;
    Ok(true)
}

fn explain(c: char, spacing: Spacing) -> String {
    let hint = match (c, spacing) {
        ('>', Spacing::Free) => "; a header must start its own line",
        ('@' | '+', Spacing::Free) => "; is FASTQ mixed into this FASTA?",
        ('\'' | '’' | '′', Spacing::Free) => "; leave out marks such as 5' and 3'",
        _ => "",
    };
    letters::not_a_letter(c) + hint
}
