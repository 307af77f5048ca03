use std::{io, mem};

use memchr::memchr2;

use crate::{
    bytes::{Input, encoding::BOM, read_some},
    error::malformed,
};

/// Small enough to stay in the cache between the read and the parse.
const BUFFER_BYTES: usize = 64 << 10;

/// Text as lines, ended by LF, CRLF or CR. A long line comes in fragments, so it is never held.
///
/// A last line that lacks its end is given one.
pub(super) struct Lines<'a> {
    input: Input<'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The bytes that have been read into the buffer so far.
    read: u64,
    ended: bool,
    last_byte: u8,
    /// Whether the last line was given its end here.
    has_added_end: bool,
    /// Whether these are bytes without lines.
    pub is_binary: bool,
    /// The line of the next byte, from 1.
    pub number: u64,
    /// The bytes passed, if they are kept. Those from `buffer[unkept]` on are yet to be added.
    kept: Option<Vec<u8>>,
    unkept: usize,
}

impl<'a> Lines<'a> {
    pub fn new(input: Input<'a>, keep_text: bool) -> Self {
        Self {
            input,
            buffer: vec![0; BUFFER_BYTES],
            start: 0,
            end: 0,
            read: 0,
            ended: false,
            last_byte: b'\n',
            has_added_end: false,
            is_binary: false,
            number: 1,
            kept: keep_text.then(Vec::new),
            unkept: 0,
        }
    }

    /// The next byte, or `None` at the end.
    #[inline]
    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        if self.start == self.end && !self.read_more()? {
            return Ok(None);
        }
        Ok(Some(self.buffer[self.start]))
    }

    /// The next bytes: at least `count`, unless the text ends first.
    pub fn ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        while self.end - self.start < count && self.read_more()? {}
        Ok(self.buffered())
    }

    /// The next `count` bytes and no more, so that what they decide does not depend on how the
    /// input arrives.
    pub fn exactly_ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        self.ahead(count).map(|bytes| &bytes[..bytes.len().min(count)])
    }

    /// Gives the bytes as they are, with no line end added.
    pub fn make_binary(&mut self) {
        self.is_binary = true;
        self.end -= usize::from(mem::take(&mut self.has_added_end));
    }

    /// How many bytes have been passed.
    pub fn position(&self) -> u64 {
        self.read - self.buffered().len() as u64
    }

    /// Makes room for so much more text, if it is kept.
    pub fn reserve_text(&mut self, bytes: usize) {
        self.kept.iter_mut().for_each(|kept| kept.reserve(bytes));
    }

    /// Keeps no text from here on.
    pub fn stop_keeping(&mut self) {
        self.kept = None;
    }

    /// The next bytes that have been read already.
    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The next bytes of this line, and whether its end follows them. Only the last is empty.
    #[inline]
    pub fn fragment(&mut self) -> io::Result<(&[u8], bool)> {
        self.peek()?;
        let bytes = self.buffered();
        Ok(match memchr2(b'\n', b'\r', bytes) {
            Some(length) => (&bytes[..length], true),
            None => (bytes, bytes.is_empty()),
        })
    }

    /// The whole rest of this line, which is called `what` if it is longer than `limit`.
    #[inline]
    pub fn rest_of_line(&mut self, what: &str, limit: usize) -> io::Result<&[u8]> {
        let mut length = 0;
        loop {
            let found = memchr2(b'\n', b'\r', &self.buffered()[length..]);
            length = found.map_or(self.end - self.start, |more| length + more);
            if length > limit {
                return Err(malformed(format!("the {what} is longer than {limit} bytes")));
            }
            if found.is_some() || !self.read_more()? {
                return Ok(&self.buffered()[..length]);
            }
        }
    }

    /// Passes bytes that hold no line end.
    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.start += count;
    }

    /// Passes the last `count` bytes of a line, and its end.
    #[inline(always)]
    pub fn end_line(&mut self, count: usize) -> io::Result<()> {
        self.start += count;
        if let Some(&line_end) = self.buffered().first() {
            self.start += 1;
            self.number += 1;
            if line_end == b'\r' && self.peek()? == Some(b'\n') {
                self.start += 1;
            }
        }
        Ok(())
    }

    /// Passes the rest of this line, however long.
    pub fn skip_line(&mut self) -> io::Result<()> {
        loop {
            let (bytes, ends_line) = self.fragment()?;
            let count = bytes.len();
            if ends_line {
                return self.end_line(count);
            }
            self.advance(count);
        }
    }

    /// Passes the blanks and byte-order marks that start a line, and shows the byte after them.
    #[inline]
    pub fn skip_indent(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.peek()? {
                Some(b' ' | b'\t') => self.advance(1),
                Some(0xef) if self.ahead(BOM.len())?.starts_with(BOM) => self.advance(BOM.len()),
                next => return Ok(next),
            }
        }
    }

    /// Passes blanks, and tells whether the line ends after them.
    pub fn only_blanks_follow(&mut self) -> io::Result<bool> {
        Ok(matches!(self.skip_indent()?, None | Some(b'\n' | b'\r')))
    }

    /// Passes blank lines and comments, and shows the first byte of the next other line.
    #[inline(always)]
    pub fn skip_filler(&mut self) -> io::Result<Option<u8>> {
        match self.buffered().first() {
            Some(&next @ b'>'..=b'z') => Ok(Some(next)),
            _ => self.skip_some_filler(),
        }
    }

    fn skip_some_filler(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.skip_indent()? {
                Some(b'\n' | b'\r') => self.end_line(0)?,
                Some(byte) if starts_comment(byte) => self.skip_line()?,
                next => return Ok(next),
            }
        }
    }

    /// How many bytes [`take_text`](Self::take_text) would give, if text is kept.
    #[inline]
    pub fn text_len(&self) -> Option<usize> {
        self.kept.as_ref().map(|kept| kept.len() + self.start - self.unkept)
    }

    /// The bytes passed since the last call.
    pub fn take_text(&mut self) -> Vec<u8> {
        self.keep_passed();
        self.kept.as_mut().map(mem::take).unwrap_or_default()
    }

    /// Forgets the indent or byte-order mark of the next header, which belongs to no record.
    #[inline]
    pub fn drop_indent_text(&mut self) {
        let ends_line = |byte: &u8| matches!(byte, b'\n' | b'\r');
        if self.kept.is_some()
            && !self.is_binary
            && !self.buffer[self.unkept..self.start].last().is_some_and(ends_line)
        {
            self.keep_passed();
            let last_end = self.kept.iter().find_map(|kept| kept.iter().rposition(ends_line));
            self.drop_text_from(last_end.map_or(0, |at| at + 1));
        }
    }

    /// Forgets the bytes passed after the first `length`.
    pub fn drop_text_from(&mut self, length: usize) {
        self.keep_passed();
        if let Some(kept) = &mut self.kept {
            kept.truncate(length);
        }
    }

    fn keep_passed(&mut self) {
        if let Some(kept) = &mut self.kept {
            kept.extend_from_slice(&self.buffer[self.unkept..self.start]);
        }
        self.unkept = self.start;
    }

    /// Adds at least one byte to the buffer, or returns false at the end.
    #[cold]
    fn read_more(&mut self) -> io::Result<bool> {
        if self.ended {
            return Ok(false);
        }
        if self.start > 0 {
            self.keep_passed();
            self.buffer.copy_within(self.start..self.end, 0);
            (self.unkept, self.start, self.end) = (0, 0, self.end - self.start);
        }
        if self.end == self.buffer.len() {
            self.buffer.resize(2 * self.end, 0);
        }
        let mut count = read_some(&mut self.input, &mut self.buffer[self.end..])?;
        if count == 0 {
            self.ended = true;
            if self.is_binary || matches!(self.last_byte, b'\n' | b'\r') {
                return Ok(false);
            }
            self.buffer[self.end] = b'\n';
            (count, self.has_added_end) = (1, true);
        }
        self.end += count;
        self.read += count as u64;
        self.last_byte = self.buffer[self.end - 1];
        Ok(true)
    }
}

pub(super) fn starts_comment(byte: u8) -> bool {
    matches!(byte, b';' | b'#' | b'!')
}

/// The lines of some text, without their indents. The last is what follows the last line end.
pub(super) fn split_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let (mut line, end) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
        rest = end.strip_prefix(b"\r\n").or(end.get(1..));
        while let Some(rest) = [b" ", b"\t", BOM].iter().find_map(|blank| line.strip_prefix(*blank))
        {
            line = rest;
        }
        Some(line)
    })
}
