//! Translated targets: the parts of a round are then the frames of its *templates* of DNA.
//!
//! Each frame is a protein in its own direction, so no stage up to the traceback knows of DNA.
//! Frames -1 to -3 count from the target's last base, which a slice of a long target has not seen.
//! It names them as if the length were a multiple of 3, and `spread` puts that right.

mod picker;
mod spread;

use std::{ops::Range, sync::Arc};

use rayon::prelude::*;
use swsieve_proto::{Side, Strand};

use self::picker::{FramePicker, along};
pub(super) use self::spread::Spread;
use super::{
    candidate::Candidate,
    every_site::MARK_BYTES,
    found::Found,
    part::Part,
    picker::{Mark, Quarry, Text},
    round::Round,
};
use crate::{
    Error, Set,
    aligner::alignment::End,
    forms::Form,
    params::{
        Rules,
        translation::{Translation, place_of},
    },
    reading::Reading,
    site::{Path, Site},
};

pub(super) struct Frames {
    /// What the parts would be with no translation.
    templates: Vec<Part>,
    /// Each part's template, and which frame of that template alone it is.
    sources: Vec<(u32, Reading)>,
}

impl Frames {
    /// Gives the parts too. A target's codes lie at twice the place of its bases, the forward frames
    /// first. Those of one frame lie in the order in which it reads them, which settles ties.
    pub fn new(translation: &Translation, templates: Vec<Part>) -> (Self, Vec<Part>) {
        let (mut parts, mut sources, mut first) = (Vec::new(), Vec::new(), 0);
        for own in templates.chunk_by(|a, b| a.target == b.target) {
            let (start, end) = (own[0].codes.start, own[own.len() - 1].codes.end);
            for frames in translation.frames.chunks(3) {
                let is_forward = frames[0].strand == Strand::Forward;
                for at in (0..own.len()).map(|at| if is_forward { at } else { own.len() - 1 - at })
                {
                    let bases = &own[at].codes;
                    let origin = if is_forward {
                        start + bases.start
                    } else {
                        start + end + (end - bases.end)
                    };
                    for &frame in frames.iter().filter(|frame| frame.codes_in(bases.len()) > 0) {
                        let place = place_of(frame, bases.len());
                        let codes = origin + place.start..origin + place.end;
                        let shared_from = own[at].shared_from.map(|_| 0);
                        parts.push(Part { codes, offset: 0, shared_from, ..own[at] });
                        sources.push(((first + at) as u32, frame));
                    }
                }
            }
            first += own.len();
        }
        (Self { templates, sources }, parts)
    }

    /// The codes of the parts, from those of the templates' bases.
    pub fn translate(&self, translation: &Translation, parts: &[Part], bases: &[u8]) -> Vec<u8> {
        let mut codes = vec![0; 2 * bases.len()];
        for (part, &(template, frame)) in parts.iter().zip(&self.sources) {
            let bases = &bases[self.templates[template as usize].codes.clone()];
            translation.read(bases, frame, &mut codes[part.codes.clone()]);
        }
        codes
    }

    /// The place of a candidate's template.
    pub fn template(&self, candidate: &Candidate) -> u32 {
        self.sources[candidate.part as usize].0
    }

    fn source(&self, candidate: &Candidate) -> (&Part, Reading) {
        let (template, frame) = self.sources[candidate.part as usize];
        (&self.templates[template as usize], frame)
    }

    /// Where the first codon of a candidate's part starts, [`along`] its strand.
    fn origin(&self, candidate: &Candidate) -> u64 {
        let (template, frame) = self.source(candidate);
        along(frame.strand, template.offset..template.position(template.codes.end)).start
            + frame.skipped() as u64
    }

    /// Turns a path's columns in its part into bases of the target, and gives it their letters.
    pub fn put_on_bases(&self, round: &Round<'_>, candidate: &Candidate, path: &mut Path) {
        let (template, frame) = self.source(candidate);
        let columns = path.target_start as usize..path.target_end as usize;
        let Range { start, end } = frame.letters(columns, template.codes.len());
        let (start, end) = (template.codes.start + start, template.codes.start + end);
        (path.target_start, path.target_end) = (template.position(start), template.position(end));
        if round.search.wants_letters {
            path.letters = round.text(start..end).into_owned();
        }
    }

    /// Takes candidates by template and query, each with the columns in which a site may end. Gives
    /// the kept sites of whole templates, and leaves the marks of the others for the collector.
    pub fn every_site(
        &self,
        round: &Round<'_>,
        candidates: &[Candidate],
        ends: Vec<Vec<End>>,
        threshold: &(dyn Fn(usize) -> i32 + Sync),
        found: &mut Found,
    ) -> Result<Vec<Site>, Error> {
        let pair = |one: &Candidate| (self.template(one), one.query);
        let (mut ends, mut whole) = (ends.into_iter(), Vec::new());
        for windows in candidates.chunk_by(|a, b| pair(a) == pair(b)) {
            let (template, query) = (self.source(&windows[0]).0, windows[0].query());
            let marks = windows.iter().zip(&mut ends).flat_map(|(one, ends)| {
                let origin = self.origin(one) + 3 * round.part(one).position(one.window.start);
                let in_bases = |end: End| End { target_end: 3 * end.target_end, ..end };
                ends.into_iter().map(move |end| Mark::new(in_bases(end), one.strand, origin))
            });
            let marks: Vec<Mark> = marks.collect();
            if let Some(len) = template.target_len.filter(|_| template.is_whole()) {
                whole.push((template, len, query, marks));
            } else {
                found.memory.add(MARK_BYTES * marks.len())?;
                found.marks.push((template.target, query, marks));
            }
        }
        let sites = whole.into_par_iter().map(|(template, len, query, marks)| {
            let (scorer, wants_letters) = (round.scorer(), round.search.wants_letters);
            let quarry = Quarry { scorer, query, threshold: threshold(query), wants_letters };
            let (letters, offset) = (round.text(template.codes.clone()), template.offset);
            let mut picker = FramePicker::new(template.target, len);
            picker.add(&marks, offset);
            let mut sites = picker.pick(&quarry, Text { letters: &letters, offset }, true)?;
            sites.retain(|site| round.keeps(site, template));
            Ok(sites)
        });
        Ok(sites.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten().collect())
    }
}

impl Round<'_> {
    /// Gives each candidate the frame of its part, if the targets are translated.
    pub fn label_frames(&self, candidates: &mut [Candidate]) {
        let Some(frames) = &self.frames else { return };
        for candidate in candidates {
            let (template, Reading { strand, .. }) = frames.source(candidate);
            let len = template.target_len.filter(|_| template.is_whole()).unwrap_or(0);
            candidate.strand = picker::frame_at(strand, frames.origin(candidate), len);
        }
    }

    /// Whether a pair's next candidate may yet beat one that ranks before it, once the target's
    /// length has put the reverse frames in order.
    #[inline]
    pub fn may_win(&self, next: &Candidate, before: &Candidate) -> bool {
        before.strand.reverses_target()
            && (next.score == before.score && next.strand != before.strand)
            && !self.part(next).is_whole()
    }

    /// Where a candidate lies, in columns that all the frames of a template share.
    pub fn footprint(&self, candidate: &Candidate) -> (u32, Range<usize>) {
        let Some(frames) = &self.frames else { return (candidate.part, candidate.window.clone()) };
        let ((template, frame), first) =
            (frames.source(candidate), self.part(candidate).codes.start);
        let columns = candidate.window.start - first..candidate.window.end - first;
        let bases = frame.letters(columns, template.codes.len());
        (frames.template(candidate), bases.start / 3..bases.end.div_ceil(3))
    }
}

struct FrameCodes(Arc<Vec<u8>>);

impl Form for FrameCodes {
    /// The last is `ends`.
    type Key = ((Vec<u8>, &'static [Reading]), Option<u32>);

    fn bytes(&self) -> usize {
        self.0.len()
    }
}

/// The codes of a set of targets, from its prepared forms.
pub(super) fn target_codes(set: &Set, rules: &Rules) -> Result<Arc<Vec<u8>>, Error> {
    let Some(translation) = rules.translation_of(Side::Targets) else {
        return set.target_codes(&rules.scoring);
    };
    let translate = |_: &_| {
        let (records, mut bases) = (0..set.batch.len(), Vec::new());
        rules.encode_targets(&set.batch, records.clone(), &mut bases)?;
        let (frames, parts) =
            Frames::new(translation, Part::of_records(rules, &set.batch, records));
        Ok::<_, Error>(FrameCodes(Arc::new(frames.translate(translation, &parts, &bases))))
    };
    Ok(set.forms.get((translation.key(), rules.params.ends), translate)?.0.clone())
}
