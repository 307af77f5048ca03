//! The queries and the encoded targets of the slices that one thread takes at once.

use std::{borrow::Cow, mem, ops::Range};

use swsieve_proto::Side;

use super::{
    bars::Bars,
    candidate::{Ask, Candidate},
    circular::unroll,
    frames::Frames,
    part::Part,
    scorer::Scorer,
    search::{Held, Search},
    shelf::Shelf,
    slice::Slice,
    sought::Sought,
};
use crate::{
    Error,
    aligner::alignment::{Alignment, Pair},
    device::{
        Resident,
        fleet::{Fleet, Order, Usage},
    },
    params::{Rules, encode::letters_of, query::Queries},
    reading::Reading,
    schedule::control::Audience,
    site::{Path, Site},
};

/// Its streamed records are counted from its first slice's first.
pub(super) struct Round<'a> {
    pub search: &'a Search,
    pub rules: &'a Rules,
    pub fleet: &'a Fleet,
    pub audience: Audience<'a>,
    pub usage: Usage,
    pub sought: Sought,
    /// Those of its run, if that has the round to itself.
    pub bars: Option<&'a Bars>,
    pub piece_bars: Option<&'a Bars>,
    /// The letters of the batch that its first slice is cut from.
    pub at_hand: usize,
    pub resident: Option<Resident<'a>>,
    /// Set if a set keeps its parts.
    pub shelf: Option<&'a Shelf>,
    encoded: Vec<u8>,
    /// The letters as given, in runs that each say where their codes start.
    texts: Vec<(usize, &'a [u8])>,
    /// In their place if the targets are circles, and the letters are wanted.
    unrolled: Vec<u8>,
    /// In order.
    pub parts: Cow<'a, [Part]>,
    /// If the targets are translated, the DNA that `parts` are the frames of.
    pub frames: Option<Frames>,
    /// Its first streamed record's place in its batch.
    pub first_streamed: usize,
}

impl<'a> Round<'a> {
    pub fn new(
        search: &'a Search,
        slices: &[&'a Slice],
        fleet: &'a Fleet,
        audience: Audience<'a>,
    ) -> Result<Self, Error> {
        let mut round = Self::of_lines(search, slices, fleet, audience)?;
        if round.rules.params.circular {
            let (codes, letters, parts) = unroll(&round, round.sought.longest_span(round.rules));
            (round.encoded, round.unrolled, round.parts) = (codes, letters, parts.into());
            round.resident = None;
        }
        Ok(round)
    }

    /// With each target as it was given.
    fn of_lines(
        search: &'a Search,
        slices: &[&'a Slice],
        fleet: &'a Fleet,
        audience: Audience<'a>,
    ) -> Result<Self, Error> {
        let (rules, first) = (&search.rules, slices[0]);
        let sought = match &search.held {
            Held::Queries(sought) => sought.clone(),
            Held::Targets { .. } => {
                let runs = slices.iter().map(|slice| (&*slice.batch, slice.records.clone()));
                Sought::streamed(rules, &runs.collect::<Vec<_>>())?
            }
        };
        let mut round = Self {
            search,
            rules,
            fleet,
            audience,
            usage: Usage::default(),
            sought,
            bars: first.bars.as_deref(),
            piece_bars: first.piece_bars.as_deref(),
            at_hand: first.batch.letters().len(),
            resident: None,
            shelf: first.shelf.as_deref().or(search.shelf.as_deref()),
            encoded: Vec::new(),
            texts: Vec::new(),
            unrolled: Vec::new(),
            parts: Cow::default(),
            frames: None,
            first_streamed: first.records.start,
        };
        let (set, codes);
        (set, codes, round.parts) = match (&search.held, &first.resident) {
            (Held::Targets { codes, parts }, _) => {
                (&search.set, codes, round.shelf.map_or(parts, |shelf| &shelf.parts).into())
            }
            (_, Some((set, codes))) => match round.shelf {
                Some(shelf) => (set, codes, (&shelf.parts).into()),
                None => {
                    (set, codes, Part::of_records(rules, &set.batch, first.records.clone()).into())
                }
            },
            _ => {
                let mut first_target = 0;
                for slice in slices {
                    round.add_streamed(slice, first_target)?;
                    first_target += slice.records.len();
                }
                return Ok(round.translated());
            }
        };
        round.resident = Some(Resident { codes, forms: &set.forms, windows: None });
        round.texts.push((0, set.batch.letters()));
        Ok(round.translated())
    }

    /// Puts frames in the place of parts, if the targets are translated. A set's codes are so already.
    fn translated(mut self) -> Self {
        let Some(translation) = self.rules.translation_of(Side::Targets) else { return self };
        let (frames, parts) = Frames::new(translation, mem::take(&mut self.parts).into_owned());
        if self.resident.is_none() {
            self.encoded = frames.translate(translation, &parts, &self.encoded);
        }
        Self { frames: Some(frames), parts: parts.into(), ..self }
    }

    fn add_streamed(&mut self, slice: &'a Slice, first_target: usize) -> Result<(), Error> {
        let (rules, batch) = (self.rules, &slice.batch);
        let (encoding, letters) = (rules.target_encoding(), letters_of(batch, &slice.records));
        let carried_start = self.encoded.len();
        self.encoded.reserve(slice.carried.len() + letters.len());
        // The slice that these letters came in reports a bad one, with its place.
        let carried = encoding.encode(&slice.carried, &mut self.encoded);
        carried.map_err(|_| Error::Input(format!("{}: an unknown letter", batch.origin)))?;
        let start = self.encoded.len();
        rules.encode_targets(batch, slice.records.clone(), &mut self.encoded)?;
        self.texts.extend([
            (carried_start, &slice.carried[..]),
            (start, &batch.letters()[letters.clone()]),
        ]);

        let parts = self.parts.to_mut();
        parts.reserve(slice.records.len());
        for (target, record) in (first_target..).zip(slice.records.clone()) {
            let (own, earlier) = (batch.range(record), slice.offset(record));
            let carried = if earlier > 0 { slice.carried.len() } else { 0 };
            let codes =
                start + (own.start - letters.start) - carried..start + (own.end - letters.start);
            match (slice.len_of(record), self.search.searches_unfinished()) {
                (Some(len), searched_before) if earlier == 0 || !searched_before => {
                    Part::add_whole(self.rules, target, len, codes, parts)
                }
                (target_len, true) if !codes.is_empty() => {
                    let (offset, shared_from) = (earlier - carried as u64, Some(earlier));
                    parts.push(Part { target, codes, offset, target_len, shared_from });
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn queries(&self) -> &Queries {
        &self.sought.queries
    }

    /// How many targets it has, up to the last with letters.
    pub fn targets(&self) -> usize {
        self.parts.last().map_or(0, |last| last.target + 1)
    }

    /// The least score of a query's site that can still be a hit.
    #[inline]
    pub fn threshold(&self, query: usize) -> i32 {
        let bars =
            self.bars.filter(|_| self.rules.holds_queries()).into_iter().chain(self.piece_bars);
        bars.map(|bars| bars.get(query)).fold(self.sought.threshold(query), i32::max)
    }

    /// The places of a target's parts.
    pub fn parts_of(&self, target: usize) -> Range<u32> {
        let before = |target| self.parts.partition_point(|part| part.target < target) as u32;
        before(target)..before(target + 1)
    }

    /// One that is a whole part, and has no score yet.
    pub fn candidate(&self, ask: Ask, strand: Reading, part: u32) -> Candidate {
        let Part { target, ref codes, .. } = self.parts[part as usize];
        let (query, target, window) = (ask.query as u32, target as u32, codes.clone());
        Candidate {
            query,
            target,
            part,
            strand,
            window,
            score: ask.threshold,
            is_scored: false,
            end: None,
        }
    }

    /// Counts the cells of candidates that no scan has filled.
    pub fn fill(&self, candidates: &[Candidate]) {
        let cells =
            |one: &Candidate| (self.queries().rows_of(one.query()) * one.window.len()) as u64;
        self.usage.fill(candidates.iter().map(cells).sum());
    }

    /// For the fleet to fill so many of its cells.
    pub fn order(&self, cells: usize) -> Order<'_> {
        let (scoring, mode) = (&*self.sought.scoring, self.rules.mode);
        Order { scoring, mode, cells, usage: &self.usage, audience: self.audience }
    }

    pub fn scorer(&self) -> Scorer<'_> {
        Scorer::new(self.rules, &self.sought, self.fleet, self.audience)
    }

    #[inline]
    pub fn part(&self, candidate: &Candidate) -> &Part {
        &self.parts[candidate.part as usize]
    }

    #[inline]
    pub fn pair(&self, candidate: &Candidate) -> Pair<'_> {
        let edges = self.part(candidate).edges(self.rules.mode, &candidate.window);
        let target = &self.codes()[candidate.window.clone()];
        self.scorer().pair(candidate.query(), candidate.strand, target, edges)
    }

    /// The site that an alignment in a candidate's window makes.
    pub fn site(&self, candidate: &Candidate, score: i32, alignment: Option<&Alignment>) -> Site {
        let (query, strand, start) = (candidate.query(), candidate.strand, candidate.window.start);
        let path = alignment.map(|alignment| {
            let offset = self.part(candidate).position(start);
            let mut path = Path::new(alignment, strand, self.queries().len_of(query), offset);
            if let Some(frames) = &self.frames {
                frames.put_on_bases(self, candidate, &mut path);
            } else if self.search.wants_letters {
                let aligned = start + alignment.target_start..start + alignment.end.target_end;
                path.letters = self.text(aligned).into_owned();
            }
            path
        });
        Site { query, target: candidate.target(), strand, score, path }
    }

    /// Whether the filters keep a site of a whole target.
    pub fn keeps(&self, site: &Site, part: &Part) -> bool {
        let query_len = self.queries().len_of(site.query) as u64;
        self.rules.is_significant(site.score, query_len, part.target_len)
            && self.rules.keeps_path(site.path.as_ref(), query_len)
            && self.rules.covers_target(site.path.as_ref(), part.target_len)
    }

    #[inline]
    pub fn codes(&self) -> &[u8] {
        self.resident.map_or(&self.encoded, |resident| resident.codes)
    }

    /// The letters as given behind some codes.
    pub fn text(&self, codes: Range<usize>) -> Cow<'a, [u8]> {
        if !self.unrolled.is_empty() {
            return self.unrolled[codes].to_vec().into();
        }
        let first = self.texts.partition_point(|&(start, _)| start <= codes.start) - 1;
        let (start, text) = self.texts[first];
        match text.get(codes.start - start..codes.end - start) {
            Some(letters) => letters.into(),
            None => {
                let (next, rest) = self.texts[first + 1];
                [&text[codes.start - start..], &rest[..codes.end - next]].concat().into()
            }
        }
    }
}
