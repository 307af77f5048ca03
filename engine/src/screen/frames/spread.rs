//! The sites of a target that is spread over slices, whether or not it is translated.
//!
//! Ties between reverse frames go by their numbers, which follow from the target's length. Until
//! that is known, a translated target's sites are chosen for each of its three remainders by 3.

use std::{array, collections::BTreeMap};

use rayon::prelude::*;
use swsieve_proto::Side;

use super::picker::{FramePicker, frame_at};
use crate::{
    Error,
    params::Rules,
    screen::{
        bars::Bars,
        picker::{Mark, Quarry, Text},
        scorer::Scorer,
        search::Search,
        unfinished::Unfinished,
    },
    site::Site,
};

pub(in crate::screen) enum Spread {
    Plain(Box<Unfinished>),
    Translated(Box<ByRemainder>),
}

#[derive(Default)]
pub(in crate::screen) struct ByRemainder {
    sites: [Unfinished; 3],
    pickers: BTreeMap<usize, [FramePicker; 3]>,
    /// The bases that the pickers may still need, and where they start.
    letters: Vec<u8>,
    offset: u64,
}

impl Spread {
    pub fn new(rules: &Rules) -> Self {
        match rules.translation_of(Side::Targets) {
            Some(_) => Self::Translated(Box::default()),
            None => Self::Plain(Box::default()),
        }
    }

    pub fn add(&mut self, rules: &Rules, site: Site) {
        match self {
            Self::Plain(sites) => sites.add(rules, site),
            Self::Translated(each) => {
                for (len, sites) in (0..).zip(&mut each.sites) {
                    let strand = frame_at(site.strand.strand, site.strand.skipped() as u64, len);
                    sites.add(rules, Site { strand, ..site.clone() });
                }
            }
        }
    }

    pub fn add_marks(&mut self, query: usize, marks: Vec<Mark>) {
        match self {
            Self::Plain(sites) => sites.add_marks(query, marks),
            Self::Translated(each) => {
                let (seen, new) = (each.known(), |len| FramePicker::new(0, len as u64));
                let pickers = each.pickers.entry(query).or_insert_with(|| array::from_fn(new));
                pickers.iter_mut().for_each(|picker| picker.add(&marks, seen));
            }
        }
    }

    pub fn has_marks(&self) -> bool {
        match self {
            Self::Plain(sites) => sites.has_marks(),
            Self::Translated(each) => !each.pickers.is_empty(),
        }
    }

    /// Takes the letters whose sites and marks have just been added, and settles what they allow.
    pub fn go_on(
        &mut self,
        search: &Search,
        scorer: Scorer<'_>,
        bars: Option<&Bars>,
        letters: &[u8],
        is_finished: bool,
    ) -> Result<(), Error> {
        match self {
            Self::Plain(sites) => sites.go_on(search, scorer, bars, letters, is_finished),
            Self::Translated(each) => each.go_on(search, scorer, bars, letters, is_finished),
        }
    }

    /// The sites, now that the target has ended after `len` letters.
    pub fn finish(self, len: u64) -> Unfinished {
        match self {
            Self::Plain(sites) => *sites,
            Self::Translated(mut each) => std::mem::take(&mut each.sites[(len % 3) as usize]),
        }
    }
}

impl ByRemainder {
    fn known(&self) -> u64 {
        self.offset + self.letters.len() as u64
    }

    fn go_on(
        &mut self,
        search: &Search,
        scorer: Scorer<'_>,
        bars: Option<&Bars>,
        letters: &[u8],
        is_finished: bool,
    ) -> Result<(), Error> {
        if !scorer.rules.wants_every_site() {
            let go_on =
                |sites: &mut Unfinished| sites.go_on(search, scorer, None, letters, is_finished);
            return self.sites.iter_mut().try_for_each(go_on);
        }
        self.letters.extend(letters);
        let (known, text) = (self.known(), Text { letters: &self.letters, offset: self.offset });
        let quarry = |query| {
            let bar = bars.map_or(i32::MIN, |bars| bars.get(query));
            let threshold = scorer.sought.threshold(query).max(bar);
            Quarry { scorer, query, threshold, wants_letters: search.wants_letters }
        };
        let open = self.pickers.iter_mut().flat_map(|(&query, pickers)| {
            pickers
                .iter_mut()
                .enumerate()
                .map(move |(remainder, picker)| (query, remainder, picker))
        });
        let open = open.filter(|&(_, remainder, _)| !is_finished || remainder as u64 == known % 3);
        let pick = |(query, remainder, picker): (_, _, &mut FramePicker)| {
            Ok((query, remainder, picker.pick(&quarry(query), text, is_finished)?))
        };
        // With no marks this is not one of the scoring threads, and must start no others.
        let mut open: Vec<_> = open.collect();
        let picked: Result<Vec<_>, Error> = match open.len() {
            0 => Ok(Vec::new()),
            _ => open.par_drain(..).map(pick).collect(),
        };
        let mut filled = [None; 3];
        for (query, remainder, sites) in picked? {
            filled[remainder] = self.sites[remainder].settle(scorer, query, sites);
            // Only a score that fills the quota for every length raises the bar.
            if let (Some(bars), 2, Some(Some(score))) = (bars, remainder, filled.into_iter().min())
            {
                bars.raise(query, score);
            }
        }

        // With no marks of their own, they only move their sites to disk if there are many.
        for sites in &mut self.sites {
            sites.go_on(search, scorer, None, &[], is_finished)?;
        }

        let span = search.overlap as u64;
        let next_start = known.saturating_sub(span);
        self.pickers.retain(|_, pickers| pickers.iter().any(|one| one.matters_from(next_start)));
        let first_open = self.pickers.values().flatten().filter_map(FramePicker::first_mark);
        let needed = first_open.fold(known, u64::min).saturating_sub(span).max(self.offset);
        self.letters.drain(..(needed - self.offset) as usize);
        self.offset = needed;
        Ok(())
    }
}
