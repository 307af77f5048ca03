//! Bins the streamed records: writes them to files by their hits.

mod args;
mod files;
mod forms;
mod names;
mod waiting;

use std::{collections::BTreeMap, io, mem, path::PathBuf};

use swsieve_formats::{Batch, Layout, Row, Sink};
use swsieve_proto::{Params, Side};

pub use self::{
    args::{BinningArgs, MATE, check_placeholders, fill, holds},
    names::{Script, distinct_names},
};
use self::{files::Files, waiting::Waiting};
use crate::{failure::Failure, output::Outputs};

/// A sink that notes which records have hits, on the hits' way to another.
pub struct Binner<'a> {
    hits: &'a mut dyn Sink,
    /// `None` if no file takes records.
    files: Option<Files>,
    side: Side,
    /// How many consecutive records share their fate: 2 if they are paired, else 1.
    group_size: u64,
    /// Whether the hits come only after the last record.
    hits_come_last: bool,
    /// The queries that hit each group that is not yet written.
    matches: BTreeMap<u64, Vec<u64>>,
    waiting: Waiting,
    /// Whether the records so far were FASTQ.
    fastq: Option<bool>,
    /// The files whose names say FASTQ or FASTA, until the first records have been seen.
    promises: Vec<(PathBuf, bool)>,
}

impl<'a> Binner<'a> {
    /// Creates the files that `args` asks for, and passes the results on to `hits`.
    pub fn new(
        args: &BinningArgs,
        params: &Params,
        held: &Batch,
        outputs: &mut Outputs,
        hits: &'a mut dyn Sink,
    ) -> Result<Self, Failure> {
        let side = params.stream.unwrap_or_default();
        Ok(Self {
            hits,
            files: args.writes_records().then(|| Files::create(args, held, outputs)).transpose()?,
            side,
            group_size: if args.paired { 2 } else { 1 },
            hits_come_last: if side == Side::Queries { params.best } else { params.top.is_some() },
            matches: BTreeMap::new(),
            waiting: Waiting::default(),
            fastq: None,
            promises: args.promises(),
        })
    }

    /// Starts every file with the header of SAM or BAM.
    pub fn write_header(&mut self, header: &[u8]) -> io::Result<()> {
        self.files.as_mut().map_or(Ok(()), |files| files.write_to_all(header))
    }

    /// Writes the records that have waited, and ends the files.
    pub fn finish(mut self) -> io::Result<()> {
        self.write_waiting()?;
        self.files.map_or(Ok(()), Files::finish)
    }

    fn write_waiting(&mut self) -> io::Result<()> {
        mem::take(&mut self.waiting).replay(|index, text| self.write(index, text))
    }

    fn write(&mut self, index: u64, text: &[u8]) -> io::Result<()> {
        let group = index / self.group_size;
        while let Some(done) = self.matches.first_entry().filter(|entry| *entry.key() < group) {
            done.remove();
        }
        let queries = self.matches.get(&group).map_or(&[][..], Vec::as_slice);
        self.files.as_mut().map_or(Ok(()), |files| files.write(index, text, queries))
    }
}

impl Sink for Binner<'_> {
    fn wants_letters(&self) -> bool {
        self.hits.wants_letters()
    }

    fn begin(&mut self, layout: Layout) -> io::Result<()> {
        self.hits.begin(layout)
    }

    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        if self.files.is_some() {
            let query = row.hit.query_index;
            let record = if self.side == Side::Queries { query } else { row.hit.target_index };
            let queries = self.matches.entry(record / self.group_size).or_default();
            if let Err(place) = queries.binary_search(&query) {
                queries.insert(place, query);
            }
        }
        self.hits.hit(row)
    }

    fn streamed(&mut self, batch: &Batch) -> io::Result<()> {
        self.hits.streamed(batch)?;
        if self.files.is_none() || batch.is_empty() {
            return Ok(());
        }
        if *self.fastq.get_or_insert(batch.fastq) != batch.fastq {
            let cause = "FASTA and FASTQ records cannot be written to one file";
            return Err(io::Error::other(format!("{}: {cause}", batch.origin)));
        }
        for (path, _) in self.promises.drain(..).filter(|(_, fastq)| *fastq != batch.fastq) {
            let form = if batch.fastq { "are FASTQ" } else { "have no qualities" };
            tracing::warn!(
                "{}: despite this name, its records {form}, as they were read",
                path.display()
            );
        }
        let decided =
            if self.hits_come_last { 0 } else { batch.len() - usize::from(batch.unfinished) };
        if decided > 0 {
            self.write_waiting()?;
        }
        for (record, index) in (0..batch.len()).zip(batch.first_index..) {
            if record < decided {
                self.write(index, batch.text(record))?;
            } else {
                self.waiting.push(index, batch.text(record))?;
            }
        }
        Ok(())
    }
}
