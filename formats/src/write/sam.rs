//! SAM's order: the header first, and of each query's records the best one primary.

use std::{
    collections::{HashMap, HashSet},
    io::{self, Write},
    mem,
};

use super::{
    line::Text,
    references::{CIRCULAR, References},
    sam_record::Record,
};
use crate::{Batch, Row, Spool};

const FIRST_LINE: &str = "@HD\tVN:1.6\tSO:unsorted\n";
const PROGRAM_LINE: &str =
    concat!("@PG\tID:swsieve\tPN:swsieve\tVN:", env!("CARGO_PKG_VERSION"), "\n");

pub(super) struct Sam {
    pub references: References,
    header: Header,
    record: Record,
    /// The records that wait: those of one query if the targets are held, else all.
    waiting: Spool,
    waiting_count: u64,
    /// For each query with records waiting, its best score and the first record that has it.
    best: HashMap<u64, (i32, u64)>,
    /// One bit a query, set once its primary record is out.
    has_primary: Vec<u64>,
}

enum Header {
    /// The targets are held: these are their lines, until they are written.
    Held(Vec<u8>),
    /// No batch has been shown yet, so the lines come from the hits of these targets.
    FromHits(Spool, HashSet<u64>),
    Streamed(Spool),
}

impl Sam {
    pub fn new(held: Option<&Batch>) -> Self {
        let mut references = References::default();
        let header = held.map_or(Header::FromHits(Spool::new(), HashSet::new()), |batch| {
            let mut lines = Vec::new();
            references.add_batch(batch, &mut lines).expect("a vector takes any bytes");
            Header::Held(lines)
        });
        Self {
            references,
            header,
            record: Record::default(),
            waiting: Spool::new(),
            waiting_count: 0,
            best: HashMap::new(),
            has_primary: Vec::new(),
        }
    }

    pub fn begin(&mut self, text: &mut Text, are_circular: bool) {
        self.references.are_circular = are_circular;
        if let Header::Held(lines) = &mut self.header {
            text.put(FIRST_LINE);
            for line in String::from_utf8_lossy(&mem::take(lines)).lines() {
                text.put(line).put(if are_circular { CIRCULAR } else { "" }).put("\n");
            }
            text.put(PROGRAM_LINE);
        }
    }

    pub fn hit(
        &mut self,
        row: Row<'_>,
        dna: bool,
        text: &mut Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let hit = row.hit;
        match &mut self.header {
            Header::Held(_) if !self.best.contains_key(&hit.query_index) => {
                self.release(text, out)?
            }
            Header::FromHits(lines, seen) if !seen.contains(&hit.target_index) => {
                seen.insert(hit.target_index);
                self.references.add(&hit.target, hit.target_index, hit.target_len, lines)?;
            }
            _ => {}
        }
        let this = (hit.score, self.waiting_count);
        let best = self.best.entry(hit.query_index).or_insert(this);
        if hit.score > best.0 {
            *best = this;
        }
        self.waiting_count += 1;
        self.record.set(row, dna)?;
        self.record.save(&mut self.waiting)
    }

    pub fn streamed(&mut self, batch: &Batch) -> io::Result<()> {
        if let Header::FromHits(..) = self.header {
            let are_circular = mem::take(&mut self.references).are_circular;
            self.references.are_circular = are_circular;
            self.header = Header::Streamed(Spool::new());
        }
        match &mut self.header {
            Header::Streamed(lines) => self.references.add_batch(batch, lines),
            _ => Ok(()),
        }
    }

    pub fn finish(mut self, text: &mut Text, out: &mut dyn Write) -> io::Result<()> {
        if let Header::FromHits(lines, _) | Header::Streamed(lines) = &mut self.header {
            text.put(FIRST_LINE).drain_into(out)?;
            lines.drain_into(out)?;
            text.put(PROGRAM_LINE);
        }
        self.release(text, out)
    }

    /// Writes the records that wait.
    fn release(&mut self, text: &mut Text, out: &mut dyn Write) -> io::Result<()> {
        let mut records = self.waiting.reader();
        for number in 0..mem::take(&mut self.waiting_count) {
            self.record.load(&mut records)?;
            let query = self.record.query_index;
            let primary = self.best[&query].1 == number && set_bit(&mut self.has_primary, query);
            self.record.write(text, primary, &self.references);
            text.drain_if_full(out)?;
        }
        drop(records);
        self.waiting.clear();
        self.best.clear();
        Ok(())
    }
}

/// Sets a bit, and returns whether it was clear.
fn set_bit(bits: &mut Vec<u64>, index: u64) -> bool {
    let (word, bit) = ((index / 64) as usize, 1 << (index % 64));
    if word >= bits.len() {
        bits.resize(word + 1, 0);
    }
    let was_clear = bits[word] & bit == 0;
    bits[word] |= bit;
    was_clear
}
