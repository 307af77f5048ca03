//! The header lines of FASTA and FASTQ.

use std::{borrow::Cow, io};

use super::parser::Parser;
use crate::{Batch, byte_set::VISIBLE, bytes::encoding};

/// Passes the header that comes next, with its `>` or `@`, and starts a record with its id.
#[inline(always)]
pub(super) fn read_header(parser: &mut Parser, batch: &mut Batch) -> io::Result<()> {
    if parser.keep_descriptions {
        return read_odd_header(parser, batch);
    }
    let bytes = parser.lines.buffered();
    let (word, rest) = bytes.split_at(VISIBLE.run(bytes));
    let description = match rest {
        [b'\n' | b'\r', ..] => Some(0),
        [b' ' | b'\t', ..] => memchr::memchr2(b'\n', b'\r', rest),
        _ => None,
    };
    match (word, description.map(|description| word.len() + description)) {
        ([_, id @ ..], Some(length)) if !id.is_empty() && length <= parser.limits.header_bytes => {
            // SAFETY: visible characters are ASCII, which is UTF-8.
            batch.push_id(unsafe { str::from_utf8_unchecked(id) });
            parser.lines.end_line(length)
        }
        _ => read_odd_header(parser, batch),
    }
}

#[inline(never)]
fn read_odd_header(parser: &mut Parser, batch: &mut Batch) -> io::Result<()> {
    let header = parser.lines.rest_of_line("header", parser.limits.header_bytes)?;
    batch.push_id(&first_word(&header[1..]));
    if parser.keep_descriptions {
        batch.describe(&after_first_word(&header[1..]));
    }
    let length = header.len();
    parser.lines.end_line(length)
}

/// The id in a header's text. Each word is decoded alone, so that the others' encoding is no matter.
pub(super) fn first_word(text: &[u8]) -> Cow<'_, str> {
    let mut words = text.split(u8::is_ascii_whitespace).map(encoding::decode);
    match words.find(|word| !word.trim().is_empty()).unwrap_or_default() {
        word if word.contains(char::is_whitespace) => word.split_whitespace().take(1).collect(),
        word => word,
    }
}

/// The description in a header's text, without the blanks around it.
fn after_first_word(text: &[u8]) -> Cow<'_, str> {
    fn rest(text: &str) -> &str {
        text.trim().split_once(char::is_whitespace).map_or("", |(_, rest)| rest.trim_start())
    }
    match encoding::decode(text) {
        Cow::Borrowed(text) => rest(text).into(),
        Cow::Owned(text) => rest(&text).to_owned().into(),
    }
}
