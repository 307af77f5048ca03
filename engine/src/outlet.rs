//! The step that names a site and makes a row of it.

use swsieve_formats::{Record, Row, Sink};
use swsieve_proto::Hit;

use crate::{
    Error,
    params::{Rules, columns},
    site::Site,
};

/// A record that a hit names.
#[derive(Clone, Copy)]
pub(crate) struct Named<'a> {
    /// A query's letters are whole, if the sink wants them.
    pub record: Record<'a>,
    pub description: &'a str,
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

    pub fn into_last_hit(self) -> Hit {
        self.hit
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
        hit.edits = match &site.path {
            Some(path) if self.rules.adapters.is_some() => Some(path.edits()),
            _ => self.rules.edits.map(|_| (query.len as i64 - i64::from(site.score)) as u32),
        };
        (hit.strand, hit.score, hit.margin) = (site.strand.strand, site.score, margin);
        hit.frame = site.strand.frame();
        if let Some(statistics) = &self.rules.statistics {
            statistics.fill(hit, self.db_size);
        }
        let path = site.path.filter(|_| !self.rules.params.no_traceback);
        hit.query_start = path.as_ref().map(|path| path.query_start);
        hit.query_end = path.as_ref().map(|path| path.query_end);
        hit.target_start = path.as_ref().map(|path| path.target_start);
        hit.target_end = path.as_ref().map(|path| path.target_end);
        hit.identity = path.as_ref().map(|path| path.identity);
        let (cigar, letters) = path.map(|path| (path.cigar, path.letters)).unzip();
        hit.cigar = cigar;
        if let Some(chosen) = &self.rules.columns {
            columns::fill(chosen, hit, [query, target], letters.as_deref().unwrap_or_default());
        }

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
