//! Decodes gzip streams. A file of bgzip has thousands, which take turns with one buffer.

use std::{
    io::{self, BufRead, Read},
    ops::Range,
};

use sirocco::{Format, inflate::Decoder};

const BUFFER_BYTES: usize = 256 << 10;

pub(super) struct Inflater {
    decoder: Decoder,
    /// The stream's latest text, which also serves as its history.
    buffer: Vec<u8>,
    unread: Range<usize>,
    has_ended: bool,
}

impl Inflater {
    pub fn new() -> Self {
        let (decoder, buffer) = (Decoder::new(Format::Gzip), vec![0; BUFFER_BYTES]);
        Self { decoder, buffer, unread: 0..0, has_ended: false }
    }

    /// Reads on in the stream at `input`. At its end it gives nothing once, and is ready for the next.
    pub fn read(&mut self, input: &mut impl BufRead, out: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            if self.has_ended {
                (self.unread, self.has_ended) = (0..0, false);
                return Ok(0);
            }
            let mut start = self.unread.end;
            if start == self.buffer.len() {
                start -= self.decoder.make_room(&mut self.buffer);
            }
            let bytes = input.fill_buf()?;
            let step = self.decoder.decompress(bytes, &mut self.buffer, bytes.is_empty())?;
            (self.unread, self.has_ended) = (start..start + step.output.len(), step.done);
            input.consume(step.consumed);
        }
        let count = (&self.buffer[self.unread.clone()]).read(out)?;
        self.unread.start += count;
        Ok(count)
    }
}
