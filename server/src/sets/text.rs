//! A set as FASTA or FASTQ, a chunk at a time.

use std::{iter, sync::Arc};

use swsieve_engine::Set;
use swsieve_formats::Batch;

const CHUNK_BYTES: usize = 1 << 16;

pub(crate) fn chunks(set: Arc<Set>) -> impl Iterator<Item = Vec<u8>> {
    // The next record, and how much of its text has been given.
    let (mut record, mut given) = (0, 0);
    iter::from_fn(move || {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        while record < set.batch().len() {
            let mut skipped = given;
            for piece in pieces(set.batch(), record) {
                let rest = &piece[skipped.min(piece.len())..];
                skipped -= piece.len() - rest.len();
                let taken = rest.len().min(CHUNK_BYTES - chunk.len());
                chunk.extend_from_slice(&rest[..taken]);
                given += taken;
                if taken < rest.len() {
                    return Some(chunk);
                }
            }
            (record, given) = (record + 1, 0);
        }
        (!chunk.is_empty()).then_some(chunk)
    })
}

fn pieces(batch: &Batch, place: usize) -> [&[u8]; 9] {
    let (record, description) = (batch.record(place), batch.description(place).as_bytes());
    let space: &[u8] = if description.is_empty() { b"" } else { b" " };
    let (mark, plus, qualities): (&[u8], &[u8], _) = match record.qualities {
        Some(qualities) => (b"@", b"\n+\n", qualities),
        None => (b">", b"", &[][..]),
    };
    [mark, record.id.as_bytes(), space, description, b"\n", record.letters, plus, qualities, b"\n"]
}
