//! Turns records back into a file, for the server to read.

use std::{
    io::{self, Cursor, Read},
    sync::{
        Arc,
        mpsc::{self, Receiver, SyncSender},
    },
};

use swsieve_client::Input;
use swsieve_formats::{Batch, Source};
use swsieve_proto::Side;

use super::kept::Kept;
use crate::failure::Failure;

/// Small, since a hit out of order has its whole batch loaded again.
pub const BATCH_LETTERS: usize = 1 << 16;

/// The upload of the side that is held.
pub fn whole(batch: &Batch, side: Side) -> Input {
    Input::bytes(&*batch.origin, encode(batch, side))
}

/// FASTA, but for FASTQ queries, whose IUPAC codes are no wildcards. Qualities never score.
fn encode(batch: &Batch, side: Side) -> Vec<u8> {
    let fastq = batch.fastq && side == Side::Queries;
    let mut file = Vec::with_capacity(batch.letters().len() * 3 / 2);
    for (place, record) in batch.records().enumerate() {
        let earlier = if place == 0 { batch.first_offset as usize } else { 0 };
        if earlier == 0 {
            file.push(if fastq { b'@' } else { b'>' });
            file.extend_from_slice(record.id.as_bytes());
            if !batch.description(place).is_empty() {
                file.push(b' ');
                file.extend(batch.description(place).replace(['\n', '\r'], " ").bytes());
            }
            file.push(b'\n');
        }
        file.extend_from_slice(record.letters);
        if batch.unfinished && place + 1 == batch.len() {
            break;
        }
        if fastq {
            file.extend_from_slice(b"\n+\n");
            file.resize(file.len() + earlier + record.letters.len(), b'I');
        }
        file.push(b'\n');
    }
    file
}

/// Moves a source's records into an upload.
pub struct Pump<'a> {
    first: Batch,
    source: &'a mut dyn Source,
    side: Side,
    kept: &'a Kept,
    /// `None` marks the end, so that an input that fails cannot pass for one that ended.
    chunks: SyncSender<Option<Vec<u8>>>,
}

/// What a pump learnt of its input.
#[derive(Default)]
pub struct Sent {
    /// Which side it is, and its records, if all went up.
    pub whole: Option<(Side, u64)>,
    pub origins: Vec<Arc<str>>,
    pub warnings: Vec<String>,
}

impl<'a> Pump<'a> {
    /// A pump, and the upload that it fills with `first` and then the rest of `source`.
    pub fn new(
        first: Batch,
        source: &'a mut dyn Source,
        side: Side,
        kept: &'a Kept,
    ) -> (Self, Input) {
        let (chunks, receiver) = mpsc::sync_channel(8);
        let upload =
            Input::reader(&*first.origin, Pumped { receiver, chunk: Some(Cursor::default()) });
        (Self { first, source, side, kept, chunks }, upload)
    }

    /// Pumps until the source ends, or the request does.
    pub fn run(self) -> Result<Sent, Failure> {
        let mut sent = Sent::default();
        let mut next = Some(self.first).filter(|batch| !batch.is_empty());
        let mut records = 0;
        while let Some(batch) = next {
            records += batch.len() as u64 - u64::from(batch.unfinished);
            if sent.origins.last() != Some(&batch.origin) {
                sent.origins.push(batch.origin.clone());
            }
            self.kept.push(&batch)?;
            if self.chunks.send(Some(encode(&batch, self.side))).is_err() {
                return Ok(sent);
            }
            next = self.source.next_batch(BATCH_LETTERS)?;
        }
        self.chunks.send(None).ok();
        sent.whole = Some((self.side, records));
        sent.warnings = self.source.take_warnings();
        Ok(sent)
    }
}

struct Pumped {
    receiver: Receiver<Option<Vec<u8>>>,
    chunk: Option<Cursor<Vec<u8>>>,
}

impl Read for Pumped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(chunk) = &mut self.chunk {
            if chunk.position() < chunk.get_ref().len() as u64 {
                return chunk.read(buffer);
            }
            self.chunk = self.receiver.recv().map_err(io::Error::other)?.map(Cursor::new);
        }
        Ok(0)
    }
}
