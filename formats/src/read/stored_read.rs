//! A record of SAM or BAM, turned back into the read that was sequenced.

use std::io;

use crate::{
    Batch,
    bytes::encoding::decode,
    error::malformed,
    flag_bits::{FIRST_MATE, LAST_MATE, PAIRED, REVERSE, SECONDARY, SUPPLEMENTARY},
    letters,
};

/// Phred 1, which `samtools fastq` documents for a read without qualities.
const MISSING_QUALITY: u8 = b'"';

/// A record's flags.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags(pub u16);

impl Flags {
    pub fn is_primary(self) -> bool {
        self.0 & (SECONDARY | SUPPLEMENTARY) == 0
    }

    /// Starts a record. Mates share their name, so their ids end in `/1` and `/2`.
    pub fn push_id(self, name: &[u8], batch: &mut Batch) {
        batch.ids.push_str(&decode(name));
        batch.push_id(match (self.0 & PAIRED, self.0 & (FIRST_MATE | LAST_MATE)) {
            (PAIRED, FIRST_MATE) => "/1",
            (PAIRED, LAST_MATE) => "/2",
            _ => "",
        });
    }

    /// Turns the batch's letters from `start` on, and their qualities if they are kept, from the
    /// reference's strand to the read's.
    pub fn finish(self, batch: &mut Batch, start: usize, keep_qualities: bool) -> io::Result<()> {
        let bases = &mut batch.letters[start..];
        if bases.contains(&b'=') {
            return Err(malformed(
                "`=` stands for a base of the reference, which this file does not hold",
            ));
        }
        if self.0 & REVERSE != 0 {
            bases.reverse();
            bases.iter_mut().for_each(|base| *base = letters::complement(*base));
        }
        if keep_qualities {
            batch.qualities.resize(batch.letters.len(), MISSING_QUALITY);
            if self.0 & REVERSE != 0 {
                batch.qualities[start..].reverse();
            }
        }
        Ok(())
    }
}
