//! A hit before it has names, and the step that makes a row of it.

use serde::{Deserialize, Serialize};
use swsieve_formats::{Record, Row, Sink};
use swsieve_proto::{Hit, Strand};

use crate::{Error, aligner::alignment::Alignment, params::Rules};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    /// Places among the records at hand.
    pub query: usize,
    pub target: usize,
    pub strand: Strand,
    pub score: i32,
    pub path: Option<Path>,
}

/// A traceback, in coordinates on the sequences as given.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Path {
    pub query_start: u64,
    pub query_end: u64,
    pub target_start: u64,
    pub target_end: u64,
    pub identity: f64,
    cigar: String,
    /// The aligned letters of the target, if the sink wants them.
    pub letters: Vec<u8>,
}

impl Path {
    /// From the alignment of one strand of a query to the stretch of a target that starts at
    /// `offset`.
    pub fn new(alignment: &Alignment, strand: Strand, query_len: usize, offset: u64) -> Self {
        let (start, end) = (alignment.query_start, alignment.end.query_end);
        let (start, end) = if strand == Strand::Forward {
            (start, end)
        } else {
            (query_len - end, query_len - start)
        };
        Self {
            query_start: start as u64,
            query_end: end as u64,
            target_start: offset + alignment.target_start as u64,
            target_end: offset + alignment.end.target_end as u64,
            identity: alignment.identity(),
            cigar: alignment.cigar(),
            letters: Vec::new(),
        }
    }
}

/// A record that a hit names.
#[derive(Clone, Copy)]
pub(crate) struct Named<'a> {
    /// A query's letters are whole, if the sink wants them.
    pub record: Record<'a>,
    pub index: u64,
    pub len: u64,
}

/// Gives sites to the sink as hits.
pub(crate) struct Outlet<'a> {
    rules: &'a Rules,
    pub sink: &'a mut dyn Sink,
    /// Reused, to keep its ids' buffers.
    hit: Hit,
    pub hits: u64,
    pub db_size: u64,
}

impl<'a> Outlet<'a> {
    pub fn begin(rules: &'a Rules, sink: &'a mut dyn Sink) -> Result<Self, Error> {
        sink.begin(rules.layout())?;
        Ok(Self {
            rules,
            sink,
            hit: Hit::default(),
            hits: 0,
            db_size: rules.params.db_size.unwrap_or(0),
        })
    }

    pub fn give(
        &mut self,
        site: Site,
        margin: Option<i32>,
        query: Named<'_>,
        target: Named<'_>,
    ) -> Result<(), Error> {
        let hit = &mut self.hit;
        query.record.id.clone_into(&mut hit.query);
        target.record.id.clone_into(&mut hit.target);
        (hit.query_index, hit.query_len) = (query.index, query.len);
        (hit.target_index, hit.target_len) = (target.index, target.len);
        (hit.strand, hit.score, hit.margin) = (site.strand, site.score, margin);
        if let Some(statistics) = &self.rules.statistics {
            hit.evalue = Some(statistics.evalue(site.score, query.len, target.len, self.db_size));
            hit.bitscore = Some(statistics.bit_score(site.score));
        }
        let path = site.path.filter(|_| !self.rules.params.no_traceback);
        hit.query_start = path.as_ref().map(|path| path.query_start);
        hit.query_end = path.as_ref().map(|path| path.query_end);
        hit.target_start = path.as_ref().map(|path| path.target_start);
        hit.target_end = path.as_ref().map(|path| path.target_end);
        hit.identity = path.as_ref().map(|path| path.identity);
        let (cigar, letters) = path.map(|path| (path.cigar, path.letters)).unzip();
        hit.cigar = cigar;

        self.hits += 1;
        let Record { letters: query, qualities, .. } = query.record;
        Ok(self.sink.hit(Row {
            hit,
            query,
            qualities,
            target: letters.as_deref().unwrap_or_default(),
        })?)
    }
}
