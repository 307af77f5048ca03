//! Records whose hits are not yet known.

use std::io::{self, Read, Write};

use swsieve_formats::Spool;

/// The text of records, or of pieces of them, in the order that they came.
#[derive(Default)]
pub struct Waiting {
    spool: Spool,
    pieces: u64,
}

impl Waiting {
    /// Keeps text of the record with this index.
    pub fn push(&mut self, index: u64, text: &[u8]) -> io::Result<()> {
        self.pieces += 1;
        self.spool.write_all([index, text.len() as u64].map(u64::to_le_bytes).as_flattened())?;
        self.spool.write_all(text)
    }

    /// Gives back all that was pushed.
    pub fn replay(mut self, mut take: impl FnMut(u64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut spool = self.spool.reader();
        let mut head = [[0; 8]; 2];
        let mut text = Vec::new();
        for _ in 0..self.pieces {
            spool.read_exact(head.as_flattened_mut())?;
            let [index, length] = head.map(u64::from_le_bytes);
            text.resize(length as usize, 0);
            spool.read_exact(&mut text)?;
            take(index, &text)?;
        }
        Ok(())
    }
}
