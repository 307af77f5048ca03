//! SAM's order: the header first, and of each query's records the best one primary.

use std::{
    collections::{HashMap, HashSet},
    io::{self, Write},
    mem,
};

use super::{
    line::Text,
    references::{CIRCULAR, References},
    sam_flags::{self, Primary},
    sam_reads::Reads,
    sam_record::{Context, Record},
};
use crate::{Batch, Layout, Row, Spool};

const FIRST_LINE: &str = "@HD\tVN:1.6\tSO:unsorted\n";
const PROGRAM_LINE: &str =
    concat!("@PG\tID:swsieve\tPN:swsieve\tVN:", env!("CARGO_PKG_VERSION"), "\n");

pub(super) struct Sam {
    pub references: References,
    /// The streamed queries, if more than their hits is shown.
    pub reads: Option<Reads>,
    header: Header,
    dna: bool,
    record: Record,
    /// The records that wait: those of one query or batch if the targets are held, else all.
    waiting: Spool,
    waiting_count: u64,
    /// For each query with records waiting, the best so far.
    best: HashMap<u64, Primary>,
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
            reads: None,
            header,
            dna: true,
            record: Record::default(),
            waiting: Spool::new(),
            waiting_count: 0,
            best: HashMap::new(),
            has_primary: Vec::new(),
        }
    }

    pub fn begin(&mut self, text: &mut Text, layout: &Layout) {
        let are_circular = layout.circular;
        self.dna = layout.dna;
        self.references.are_circular = are_circular;
        if let Header::Held(lines) = &mut self.header {
            text.put(FIRST_LINE);
            for line in String::from_utf8_lossy(&mem::take(lines)).lines() {
                text.put(line).put(if are_circular { CIRCULAR } else { "" }).put("\n");
            }
            text.put(PROGRAM_LINE);
        }
    }

    pub fn hit(&mut self, row: Row<'_>, text: &mut Text, out: &mut dyn Write) -> io::Result<()> {
        let hit = row.hit;
        match &mut self.header {
            Header::Held(_)
                if self.reads.is_none() && !self.best.contains_key(&hit.query_index) =>
            {
                self.release(text, out)?
            }
            Header::FromHits(lines, seen) if !seen.contains(&hit.target_index) => {
                seen.insert(hit.target_index);
                self.references.add(&hit.target, hit.target_index, hit.target_len, lines)?;
            }
            _ => {}
        }
        self.record.set(row, self.dna)?;
        self.keep_record(hit.score)
    }

    /// Adds a record for each of the held queries that has none.
    pub fn add_unmapped(&mut self, queries: &Batch) -> io::Result<()> {
        for (index, query) in (0..).zip(queries.records()) {
            if !self.best.contains_key(&index) {
                self.record.set_unmapped(index, query, self.dna);
                self.keep_record(0)?;
            }
        }
        Ok(())
    }

    fn keep_record(&mut self, score: i32) -> io::Result<()> {
        let query = self.record.query_index;
        if self.best.get(&query).is_none_or(|best| score > best.score) {
            let is_paired = self.reads.as_ref().is_some_and(|reads| reads.shown.paired);
            self.best
                .insert(query, Primary::new(&self.record, score, self.waiting_count, is_paired));
        }
        self.waiting_count += 1;
        self.record.save(&mut self.waiting)
    }

    pub fn streamed(
        &mut self,
        batch: &Batch,
        text: &mut Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if let Some(reads) = &mut self.reads {
            reads.add(batch, self.dna, |query| self.best.contains_key(&query))?;
            return if reads.shown.hits_come_last { Ok(()) } else { self.release(text, out) };
        }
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
        match self.reads.take() {
            Some(mut reads) => {
                self.write_by_read(&mut reads, text, out)?;
                reads.waiting.clear();
                self.reads = Some(reads);
            }
            None => self.write_hits(text, out)?,
        }
        self.waiting.clear();
        self.waiting_count = 0;
        self.best.clear();
        Ok(())
    }

    fn write_hits(&mut self, text: &mut Text, out: &mut dyn Write) -> io::Result<()> {
        let mut hits = self.waiting.reader();
        for number in 0..self.waiting_count {
            self.record.load(&mut hits)?;
            let query = self.record.query_index;
            let best = &self.best[&query];
            let is_primary = best.number == number && set_bit(&mut self.has_primary, query);
            let flags = if is_primary { 0 } else { best.flag_of(&self.record) };
            self.record.write(text, Context { flags, ..Context::default() }, &self.references);
            text.drain_if_full(out)?;
        }
        Ok(())
    }

    /// Merges the reads and the hits, which have one order. A mate of a read with a hit is written
    /// even if it has none.
    fn write_by_read(
        &mut self,
        reads: &mut Reads,
        text: &mut Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (shown, mut unmapped, mut hits) =
            (reads.shown, reads.waiting.reader(), self.waiting.reader());
        let (mut read, hit, mut number) = (Record::default(), &mut self.record, 0);
        let mut has_hit = hit.load(&mut hits)?;
        while read.load(&mut unmapped)? {
            let query = read.query_index;
            let primaries = [query & !1, query | 1].map(|mate| self.best.get(&mate));
            let mate = (query % 2) as usize;
            let mut write = |record: &Record, flags| {
                let context = match shown.paired {
                    true => sam_flags::of_mate(mate, flags, primaries, read.name()),
                    false => Context { flags, ..Context::default() },
                };
                record.write(text, context, &self.references);
                text.drain_if_full(out)
            };
            let Some(best) = primaries[mate] else {
                if shown.unmapped || (shown.paired && primaries[1 - mate].is_some()) {
                    write(&read, 0)?;
                }
                continue;
            };
            while has_hit && hit.query_index == query {
                write(hit, if best.number == number { 0 } else { best.flag_of(hit) })?;
                (has_hit, number) = (hit.load(&mut hits)?, number + 1);
            }
        }
        if has_hit {
            return Err(io::Error::other("internal error: hits came out of their reads' order"));
        }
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
