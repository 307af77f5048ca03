//! The records that were sent, kept on disk until their hits come back.
//!
//! A reply says nothing while no hit is found, so there is no telling how much must wait.

use std::{
    io,
    ops::Range,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use swsieve_formats::{Batch, Record, Sink, Source, Spool};

use super::{misfit, upload::BATCH_LETTERS};
use crate::failure::Failure;

const IN_MEMORY: usize = 8 << 20;

/// Batches that one thread adds while another reads them.
pub struct Kept {
    wanted: bool,
    store: Mutex<Store>,
}

struct Store {
    spool: Spool,
    entries: Vec<Entry>,
}

struct Entry {
    bytes: Range<u64>,
    /// How many records have ended by the end of this batch.
    ended: u64,
    origin: Arc<str>,
    first_index: u64,
    first_offset: u64,
    unfinished: bool,
    fastq: bool,
}

impl Kept {
    /// Keeps nothing unless it is `wanted`: a table of hits needs no records.
    pub fn new(wanted: bool) -> Self {
        let store = Store { spool: Spool::with_memory(IN_MEMORY), entries: Vec::new() };
        Self { wanted, store: Mutex::new(store) }
    }

    /// Adds the next batch.
    pub fn push(&self, batch: &Batch) -> io::Result<()> {
        if !self.wanted {
            return Ok(());
        }
        let mut bytes = Vec::new();
        for (place, record) in batch.records().enumerate() {
            let qualities = record.qualities.unwrap_or_default();
            for field in [record.id.as_bytes(), record.letters, qualities, batch.text(place)] {
                bytes.extend_from_slice(&field.len().to_ne_bytes());
                bytes.extend_from_slice(field);
            }
        }
        let mut store = self.store();
        let bytes = store.spool.push(&bytes)?;
        store.entries.push(Entry {
            bytes,
            ended: batch.first_index + batch.len() as u64 - u64::from(batch.unfinished),
            origin: batch.origin.clone(),
            first_index: batch.first_index,
            first_offset: batch.first_offset,
            unfinished: batch.unfinished,
            fastq: batch.fastq,
        });
        Ok(())
    }

    /// Adds `first` and the rest of its source, which is not read unless it is wanted.
    pub fn push_all(&self, first: Batch, source: &mut dyn Source) -> Result<(), Failure> {
        let mut next = Some(first).filter(|first| self.wanted && !first.is_empty());
        while let Some(batch) = next {
            self.push(&batch)?;
            next = source.next_batch(BATCH_LETTERS)?;
        }
        Ok(())
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store {
    fn load(&mut self, number: usize) -> io::Result<Batch> {
        let entry = self.entries.get(number).ok_or_else(misfit)?;
        let bytes = self.spool.get(entry.bytes.clone())?;

        let mut batch = Batch::new(&entry.origin);
        (batch.first_index, batch.first_offset) = (entry.first_index, entry.first_offset);
        (batch.unfinished, batch.fastq) = (entry.unfinished, entry.fastq);
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let [id, letters, qualities, text] = [(); 4].map(|()| take_field(&mut rest));
            let id = str::from_utf8(id).map_err(io::Error::other)?;
            batch.push_with_text(Record { id, letters, qualities: Some(qualities) }, text);
        }
        Ok(batch)
    }
}

fn take_field<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    let (length, after) = rest.split_first_chunk().expect("push wrote whole fields");
    let (field, after) = after.split_at(usize::from_ne_bytes(*length));
    *rest = after;
    field
}

/// Reads what was kept.
pub struct Replay<'a> {
    kept: &'a Kept,
    given: usize,
    loaded: Batch,
}

impl<'a> Replay<'a> {
    /// Starts at the first batch.
    pub fn new(kept: &'a Kept) -> Self {
        Self { kept, given: 0, loaded: Batch::default() }
    }

    /// Gives `sink` the batches in which only records before this one end.
    pub fn give_before(&mut self, index: u64, sink: &mut dyn Sink) -> io::Result<()> {
        loop {
            let mut store = self.kept.store();
            if store.entries.get(self.given).is_none_or(|entry| entry.ended > index) {
                return Ok(());
            }
            let batch = store.load(self.given)?;
            drop(store);
            sink.streamed(&batch)?;
            self.given += 1;
        }
    }

    /// A whole record, however many batches it was spread over.
    pub fn record(&mut self, index: u64) -> io::Result<Record<'_>> {
        if self.place(index).is_none() {
            let mut store = self.kept.store();
            let last = store.entries.partition_point(|entry| entry.ended <= index);
            let first = store.entries[..last]
                .partition_point(|entry| entry.ended + u64::from(entry.unfinished) <= index);
            self.loaded = Batch::default();
            for number in first..=last {
                self.loaded.append(&store.load(number)?);
            }
        }
        self.place(index).map(|place| self.loaded.record(place)).ok_or_else(misfit)
    }

    /// Where the record is among those loaded, if all of it is.
    fn place(&self, index: u64) -> Option<usize> {
        let batch = &self.loaded;
        let whole =
            usize::from(batch.first_offset > 0)..batch.len() - usize::from(batch.unfinished);
        let place = usize::try_from(index.checked_sub(batch.first_index)?).ok()?;
        whole.contains(&place).then_some(place)
    }
}
