//! The queries and the encoded targets of a batch of slices.

use std::{
    borrow::Cow,
    ops::Range,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use swsieve_formats::Batch;
use swsieve_proto::Side;

use super::{
    Search, Slice,
    search::{Significance, Sought},
};
use crate::{
    Error,
    aligner::alignment::Edges,
    params::encode::{encode_records, letters_of},
};

/// Consecutive letters of a target that are searched.
pub(super) struct Stretch {
    /// Its place among the block's targets.
    pub target: usize,
    pub codes: Range<usize>,
    /// Where it starts in the target.
    pub offset: u64,
    /// The target's length, if its end has been read.
    pub target_len: Option<u64>,
    /// Set if other slices search the target too: how many of its letters earlier ones had.
    pub shared_from: Option<u64>,
}

impl Stretch {
    /// The edges of a part of its codes.
    pub fn edges(&self, search: &Search, codes: &Range<usize>) -> Edges {
        let at_end = self.target_len == Some(self.position(codes.end));
        Edges::of_window(search.rules.mode, self.position(codes.start) == 0, at_end)
    }

    /// From a place in the block's codes to one in the target.
    pub fn position(&self, code: usize) -> u64 {
        self.offset + (code - self.codes.start) as u64
    }
}

pub(super) struct Block<'a> {
    pub search: &'a Search,
    streamed_queries: Vec<Sought>,
    /// The least score that can still make each query's `top`, if that is known.
    bars: Vec<i32>,
    pub resident: Option<&'a Arc<Vec<u8>>>,
    encoded: Vec<u8>,
    /// The letters as given, in runs that each say where their codes start.
    texts: Vec<(usize, &'a [u8])>,
    /// Not empty, in order.
    pub stretches: Vec<Stretch>,
}

impl<'a> Block<'a> {
    pub fn new(search: &'a Search, slices: &[&'a Slice]) -> Result<Self, Error> {
        let bars = slices.iter().flat_map(|slice| slice.bars.iter().flat_map(|bars| bars.iter()));
        let mut block = Self {
            search,
            streamed_queries: Vec::new(),
            bars: bars.map(|bar| bar.load(Relaxed)).collect(),
            resident: search.target_codes.as_ref().or(slices[0].resident.as_ref()),
            encoded: Vec::new(),
            texts: Vec::new(),
            stretches: Vec::new(),
        };
        if search.rules.stream == Side::Queries {
            let mut known = Significance::new();
            for slice in slices {
                for record in slice.records.clone() {
                    let sought = Sought::new(&search.rules, &slice.batch, record, &mut known)?;
                    block.streamed_queries.push(sought);
                }
            }
            block.add_resident(&search.held, 0..search.held.len());
        } else if block.resident.is_some() {
            block.add_resident(&slices[0].batch, slices[0].records.clone());
        } else {
            let mut first_target = 0;
            for slice in slices {
                block.add_streamed(slice, first_target)?;
                first_target += slice.records.len();
            }
        }
        Ok(block)
    }

    fn add_resident(&mut self, batch: &'a Batch, records: Range<usize>) {
        self.texts.push((0, batch.letters()));
        for (target, codes) in records.map(|record| batch.range(record)).enumerate() {
            self.add_whole(target, codes.len() as u64, codes);
        }
    }

    fn add_streamed(&mut self, slice: &'a Slice, first_target: usize) -> Result<(), Error> {
        let (scoring, batch) = (&self.search.rules.scoring, &slice.batch);
        let letters = letters_of(batch, &slice.records);
        let carried_start = self.encoded.len();
        self.encoded.reserve(slice.carried.len() + letters.len());
        // The slice that these letters came in reports a bad one, with its place.
        let carried = scoring.target_encoding.encode(&slice.carried, &mut self.encoded);
        carried.map_err(|_| Error::Input(format!("{}: an unknown letter", batch.origin)))?;
        let start = self.encoded.len();
        encode_records(
            scoring,
            &scoring.target_encoding,
            batch,
            slice.records.clone(),
            &mut self.encoded,
        )?;
        self.texts.extend([
            (carried_start, &slice.carried[..]),
            (start, &batch.letters()[letters.clone()]),
        ]);

        self.stretches.reserve(slice.records.len());
        for (target, record) in (first_target..).zip(slice.records.clone()) {
            let (span, earlier) = (batch.range(record), slice.offset(record));
            let carried = if earlier > 0 { slice.carried.len() } else { 0 };
            let codes =
                start + (span.start - letters.start) - carried..start + (span.end - letters.start);
            match (slice.len_of(record), self.search.searches_unfinished()) {
                (Some(len), searched_before) if earlier == 0 || !searched_before => {
                    self.add_whole(target, len, codes)
                }
                (target_len, true) if !codes.is_empty() => {
                    let offset = earlier - carried as u64;
                    self.stretches.push(Stretch {
                        target,
                        codes,
                        offset,
                        target_len,
                        shared_from: Some(earlier),
                    });
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds a target that only this block searches. With `ends`, its middle may be missing.
    fn add_whole(&mut self, target: usize, len: u64, codes: Range<usize>) {
        let stretch = |codes, offset| Stretch {
            target,
            codes,
            offset,
            target_len: Some(len),
            shared_from: None,
        };
        match self.search.rules.params.ends.map(|ends| ends as usize) {
            Some(ends) if len > 2 * ends as u64 => self.stretches.extend([
                stretch(codes.start..codes.start + ends, 0),
                stretch(codes.end - ends..codes.end, len - ends as u64),
            ]),
            _ if len > 0 => self.stretches.push(stretch(codes, 0)),
            _ => {}
        }
    }

    pub fn queries(&self) -> &[Sought] {
        if self.search.rules.stream == Side::Queries {
            &self.streamed_queries
        } else {
            &self.search.queries
        }
    }

    /// The least score that a device must report for a query.
    pub fn reported(&self, query: usize) -> i32 {
        self.bars.get(query).map_or(i32::MIN, |&bar| bar).max(self.queries()[query].reported)
    }

    pub fn codes(&self) -> &[u8] {
        self.resident.map_or(&self.encoded, |codes| codes)
    }

    /// The letters as given behind some codes.
    pub fn text(&self, codes: Range<usize>) -> Cow<'a, [u8]> {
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
