//! The sites of a target that is spread over slices. They wait for its end, which gives its
//! length, and then come out query by query.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    fs::File,
    io::{
        Read, Seek, SeekFrom, Write, {self},
    },
    mem,
};

use super::{
    Search,
    all_hits::{Mark, Picker, Text},
};
use crate::{Error, aligner::Aligner, site::Site};

#[derive(Default)]
pub(super) struct Unfinished {
    waiting: BTreeMap<usize, Waiting>,
    in_memory: usize,
    spool: Option<File>,
    pickers: BTreeMap<usize, Picker>,
    /// The letters that the pickers may still need, and where they start.
    letters: Vec<u8>,
    offset: u64,
}

/// One query's sites, in order.
#[derive(Default)]
struct Waiting {
    /// The place and size of each run of them in the spool.
    spooled: Vec<(u64, usize)>,
    sites: Vec<Site>,
}

impl Unfinished {
    /// Keeps a query's best site. An earlier slice wins a tie.
    pub fn add_best(&mut self, site: Site) {
        let kept = &mut self.waiting.entry(site.query).or_default().sites;
        let rank = |site: &Site| (Reverse(site.score), site.strand);
        if kept.first().is_none_or(|best| rank(&site) < rank(best)) {
            *kept = vec![site];
        }
    }

    pub fn add_marks(&mut self, query: usize, marks: Vec<Mark>) {
        self.pickers.entry(query).or_insert_with(|| Picker::new(query, 0)).add(marks);
    }

    pub fn has_marks(&self) -> bool {
        !self.pickers.is_empty()
    }

    /// Takes the letters whose marks have just been added, and picks the sites that are settled.
    pub fn pick(
        &mut self,
        search: &Search,
        aligner: Aligner<'_>,
        letters: &[u8],
        is_finished: bool,
    ) -> Result<(), Error> {
        self.letters.extend(letters);
        let text = Text { letters: &self.letters, offset: self.offset };
        for (&query, picker) in &mut self.pickers {
            let sites = picker.pick(search, aligner, &search.queries[query], text, is_finished)?;
            self.in_memory += sites.len();
            self.waiting.entry(query).or_default().sites.extend(sites);
        }
        self.pickers.retain(|_, picker| picker.first_mark().is_some());

        let known = self.offset + self.letters.len() as u64;
        let first_open = self.pickers.values().filter_map(Picker::first_mark).fold(known, u64::min);
        let needed = first_open.saturating_sub(search.overlap() as u64).max(self.offset);
        self.letters.drain(..(needed - self.offset) as usize);
        self.offset = needed;
        if self.in_memory > search.sizes.waiting_sites {
            self.spill()?;
        }
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => none.insert(tempfile::tempfile()?),
        };
        for waiting in self.waiting.values_mut().filter(|waiting| !waiting.sites.is_empty()) {
            let bytes =
                postcard::to_stdvec(&mem::take(&mut waiting.sites)).map_err(io::Error::other)?;
            waiting.spooled.push((spool.stream_position()?, bytes.len()));
            spool.write_all(&bytes)?;
        }
        self.in_memory = 0;
        Ok(())
    }

    /// Gives the sites by query, then by start.
    pub fn drain(mut self, mut give: impl FnMut(Site) -> Result<(), Error>) -> Result<(), Error> {
        for waiting in self.waiting.into_values() {
            if let Some(spool) = &mut self.spool {
                for (start, size) in waiting.spooled {
                    let mut bytes = vec![0; size];
                    spool.seek(SeekFrom::Start(start))?;
                    spool.read_exact(&mut bytes)?;
                    let sites: Vec<Site> =
                        postcard::from_bytes(&bytes).map_err(io::Error::other)?;
                    sites.into_iter().try_for_each(&mut give)?;
                }
            }
            waiting.sites.into_iter().try_for_each(&mut give)?;
        }
        Ok(())
    }
}
