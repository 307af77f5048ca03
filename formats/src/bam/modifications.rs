//! The tags `MM`, `ML` and `MN` (SAM tags specification, section 1.7).
//!
//! `C+mh,1,0;` says of the read as sequenced: pass one C, and the next has calls for m and h; pass
//! none, and so has the next. `ML` holds the calls' likelihoods, and `MN` the read's length.

use std::ops::Range;

use super::{Cause, tags::Tag};

const DAMAGED: Cause = "its MM tag is damaged";
const MISFIT: Cause = "its ML tag does not have one value for each call of its MM tag";

/// The three tags of a cut read.
#[derive(Default)]
pub(super) struct Modifications {
    calls: Vec<u8>,
    likelihoods: Vec<u8>,
    length: usize,
}

impl Modifications {
    /// `None` if there are none, or if `MN` shows them to be of a read that was cut before.
    pub fn cut(
        tags: &[Tag],
        read: impl FnOnce() -> Vec<u8>,
        kept: Range<usize>,
    ) -> Result<Option<Self>, Cause> {
        // `Mm` and `Ml` are the names of the draft, which older basecallers wrote.
        let find = |names: [&[u8; 2]; 2]| tags.iter().find(|tag| names.contains(&&tag.name));
        let (calls, length) = (find([b"MM", b"Mm"]), find([b"MN"; 2]).and_then(Tag::number));
        if calls.is_none() && length.is_none() {
            return Ok(None);
        }
        let read = read();
        if length.is_some_and(|length| length != read.len()) {
            return Ok(None);
        }
        if calls.is_some_and(|tag| !tag.is_text()) {
            return Err(DAMAGED);
        }
        let mut likelihoods = find([b"ML", b"Ml"]).map(|tag| tag.value);
        let mut cut = Self { length: kept.len(), ..Self::default() };
        for entry in calls.map_or(&[][..], |tag| tag.value).split(|&byte| byte == b';') {
            if !entry.is_empty() {
                cut.add(entry, &mut likelihoods, &read, &kept)?;
            }
        }
        if likelihoods.is_some_and(|rest| !rest.is_empty()) { Err(MISFIT) } else { Ok(Some(cut)) }
    }

    /// Adds the calls of one entry that lie in `kept`, and passes its likelihoods.
    fn add(
        &mut self,
        entry: &[u8],
        likelihoods: &mut Option<&[u8]>,
        read: &[u8],
        kept: &Range<usize>,
    ) -> Result<(), Cause> {
        let mut fields = entry.split(|&byte| byte == b',');
        let Some(head @ [base, b'+' | b'-', codes @ ..]) = fields.next() else {
            return Err(DAMAGED);
        };
        let code = match base {
            b'A' => Some(1),
            b'C' => Some(2),
            b'G' => Some(4),
            b'T' | b'U' => Some(8),
            b'N' => None,
            _ => return Err(DAMAGED),
        };
        // Several letters are several kinds of modification, but a number is one.
        let kinds = codes.iter().filter(|code| code.is_ascii_alphabetic()).count().max(1);
        let count = |bases: &[u8]| match code {
            Some(code) => bases.iter().filter(|&&own| own == code).count(),
            None => bases.len(),
        };
        let (first, total) = (count(&read[..kept.start]), count(read));
        let wanted = first..first + count(&read[kept.clone()]);

        self.calls.extend_from_slice(head);
        let (mut next, mut next_kept) = (0_usize, first);
        for passed in fields {
            let passed = str::from_utf8(passed).ok().and_then(|text| text.parse().ok());
            let place = next.saturating_add(passed.ok_or(DAMAGED)?);
            if place >= total {
                return Err("its MM tag counts more bases than it has");
            }
            let own = likelihoods.as_mut().map(|rest| rest.split_off(..kinds).ok_or(MISFIT));
            let own = own.transpose()?.unwrap_or_default();
            if wanted.contains(&place) {
                self.calls.push(b',');
                self.calls.extend(itoa::Buffer::new().format(place - next_kept).bytes());
                self.likelihoods.extend_from_slice(own);
                next_kept = place + 1;
            }
            next = place + 1;
        }
        self.calls.push(b';');
        Ok(())
    }

    /// Writes `tag` anew if it is one of the three, and tells whether it is.
    pub fn write(&self, tag: &Tag, out: &mut Vec<u8>) -> bool {
        match &tag.name {
            b"MM" | b"Mm" if tag.is_text() => tag.write_with(&self.calls, out),
            b"ML" | b"Ml" if tag.count() > 0 => tag.write_with(&self.likelihoods, out),
            b"MN" if tag.number().is_some() => tag.write_with(&self.length.to_le_bytes(), out),
            _ => return false,
        }
        true
    }
}
