//! One SAM record, as it waits to learn whether it is primary, where its mate lies, and what its
//! reference is called.

use std::{
    io::{self, BufRead, Write},
    ops::Range,
};

use super::{
    alignment::{Alignment, Column},
    line::Text,
    references::{References, put_valid},
};
use crate::{
    Row, complement,
    flag_bits::{REVERSE, UNMAPPED},
};

const LONGEST_QUERY_NAME: usize = 254;

/// Where a read is aligned.
#[derive(Clone, Default)]
pub(super) struct Place {
    pub target_index: u64,
    pub target: Range<u64>,
    pub query: Range<u64>,
    pub reverse: bool,
}

/// A reference's name without its suffix, and a place on it.
pub(super) type Position<'a> = (&'a [u8], &'a Place);

/// The fields that depend on other records.
#[derive(Clone, Copy, Default)]
pub(super) struct Context<'a> {
    /// Beside those of the strand and of an unmapped read.
    pub flags: u16,
    /// The pair's, in place of the read's.
    pub name: Option<&'a [u8]>,
    /// That of the mate. An unmapped read lies there too.
    pub mate: Option<Position<'a>>,
    pub template_length: i64,
}

#[derive(Default)]
pub(super) struct Record {
    pub query_index: u64,
    pub place: Option<Place>,
    /// The read's name, the reference's, the CIGAR, and the line from SEQ on.
    text: Text,
    ends: [usize; 3],
}

impl Record {
    pub fn set(&mut self, row: Row<'_>, dna: bool) -> io::Result<()> {
        let hit = row.hit;
        let is_placed = |a: &Alignment| !a.query.is_empty() && !a.target.is_empty();
        let Some(alignment) = Alignment::of(hit).filter(is_placed) else {
            let read =
                crate::Record { id: &hit.query, letters: row.query, qualities: row.qualities };
            self.set_unmapped(hit.query_index, read, dna);
            return Ok(());
        };
        let (query, target) = (alignment.query.clone(), alignment.target.clone());
        let (target_index, reverse) = (hit.target_index, alignment.reverse);
        self.query_index = hit.query_index;
        self.place = Some(Place { target_index, target, query, reverse });
        let text = &mut self.text;
        text.0.clear();
        put_query_name(text, &hit.query);
        self.ends[0] = text.0.len();
        put_valid(text, &hit.target);
        self.ends[1] = text.0.len();
        put_cigar(text, &alignment, hit.query_len);
        self.ends[2] = text.0.len();
        put_letters(text, row.query, row.qualities, dna, reverse);
        text.put("\tAS:i:").int(hit.score);
        if !row.query.is_empty() {
            let differences = alignment.columns(row)?.filter(|column| differs(column, dna));
            text.put("\tNM:i:").int(differences.count());
        }
        text.put("\n");
        Ok(())
    }

    pub fn set_unmapped(&mut self, index: u64, read: crate::Record<'_>, dna: bool) {
        (self.query_index, self.place) = (index, None);
        let text = &mut self.text;
        text.0.clear();
        put_query_name(text, read.id);
        self.ends = [text.0.len(), text.0.len(), text.put("*").0.len()];
        put_letters(text, read.letters, read.qualities, dna, false);
        text.put("\n");
    }

    pub fn name(&self) -> &[u8] {
        &self.text.0[..self.ends[0]]
    }

    pub fn position(&self) -> Option<Position<'_>> {
        Some((&self.text.0[self.ends[0]..self.ends[1]], self.place.as_ref()?))
    }

    pub fn write(&self, text: &mut Text, context: Context<'_>, references: &References) {
        let put = |text: &mut Text, position: Option<Position<'_>>| {
            let Some((name, place)) = position else {
                text.put("*\t0");
                return;
            };
            text.0.extend_from_slice(name);
            references.put_suffix(text, place.target_index);
            text.tab().int(place.target.start + 1);
        };
        let (flag, quality) = match &self.place {
            Some(place) => (if place.reverse { REVERSE } else { 0 }, "\t255\t"),
            None => (UNMAPPED, "\t0\t"),
        };
        let position = self.position().or(context.mate);
        text.0.extend_from_slice(context.name.unwrap_or(self.name()));
        put(text.tab().int(flag | context.flags).tab(), position);
        text.put(quality).0.extend_from_slice(&self.text.0[self.ends[1]..self.ends[2]]);
        match position.zip(context.mate) {
            Some(((_, own), (_, mate))) if own.target_index == mate.target_index => {
                text.put("\t=\t").int(mate.target.start + 1);
            }
            _ => put(text.tab(), context.mate),
        }
        text.tab().int(context.template_length).tab();
        text.0.extend_from_slice(&self.text.0[self.ends[2]..]);
    }

    pub fn save(&self, spool: &mut impl Write) -> io::Result<()> {
        let Place { target_index, target, query, reverse } = self.place.clone().unwrap_or_default();
        let ([a, b, c], reverse) = (self.ends.map(|end| end as u64), reverse.into());
        let numbers = [
            [self.query_index, a, b, c, target_index],
            [target.start, target.end, query.start, query.end, reverse],
        ];
        spool.write_all(
            numbers.map(|row| row.map(u64::to_le_bytes)).as_flattened().as_flattened(),
        )?;
        spool.write_all(&self.text.0)
    }

    /// Becomes the next saved record, and tells whether there was one.
    pub fn load(&mut self, spool: &mut impl BufRead) -> io::Result<bool> {
        if spool.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let mut numbers = [[0; 8]; 10];
        spool.read_exact(numbers.as_flattened_mut())?;
        let [index, a, b, c, target_index, start, end, first, last, reverse] =
            numbers.map(u64::from_le_bytes);
        let place =
            Place { target_index, target: start..end, query: first..last, reverse: reverse > 0 };
        (self.query_index, self.ends) = (index, [a, b, c].map(|end| end as usize));
        self.place = (start < end).then_some(place);
        self.text.0.clear();
        spool.read_until(b'\n', &mut self.text.0)?;
        Ok(true)
    }
}

fn put_query_name(text: &mut Text, id: &str) {
    if id.is_empty() {
        text.put("*");
    }
    let valid = |c: char| if c.is_ascii_graphic() && c != '@' { c as u8 } else { b'_' };
    text.0.extend(id.chars().take(LONGEST_QUERY_NAME).map(valid));
}

/// Pairs are written as `M`, since SAM's `=` means the same letter and ours includes wildcards.
fn put_cigar(text: &mut Text, alignment: &Alignment, query_len: u64) {
    let mut clips = [alignment.query.start, query_len.saturating_sub(alignment.query.end)];
    if alignment.reverse {
        clips.reverse();
    }
    let mut put = |length: u64, operation: &str| {
        if length > 0 {
            text.int(length).put(operation);
        }
    };
    put(clips[0], "S");
    let mut pairs = 0;
    for (length, operation) in alignment.runs() {
        if matches!(operation, b'=' | b'X') {
            pairs += length;
        } else {
            put(std::mem::take(&mut pairs), "M");
            put(length, if operation == b'I' { "I" } else { "D" });
        }
    }
    put(pairs, "M");
    put(clips[1], "S");
}

/// Writes SEQ and QUAL, on the reference's strand.
fn put_letters(
    text: &mut Text,
    letters: &[u8],
    qualities: Option<&[u8]>,
    dna: bool,
    reverse: bool,
) {
    let qualities = qualities.filter(|qualities| !qualities.is_empty()).unwrap_or(b"*");
    if letters.is_empty() {
        text.put("*\t*");
    } else if reverse {
        text.0.extend(letters.iter().rev().map(|&letter| normal(complement(letter), dna)));
        text.tab().0.extend(qualities.iter().rev());
    } else {
        text.0.extend(letters.iter().map(|&letter| normal(letter, dna)));
        text.tab().0.extend_from_slice(qualities);
    }
}

/// A letter as SAM has it: in upper case, and for DNA one of the fifteen codes of BAM.
#[inline]
fn normal(letter: u8, dna: bool) -> u8 {
    const DNA_OF_A_TO_Z: &[u8; 26] = b"ABCDNNGHNNKNMNNNNRSTTVWNYN";
    match (letter.to_ascii_uppercase(), dna) {
        (upper @ b'A'..=b'Z', true) => DNA_OF_A_TO_Z[usize::from(upper - b'A')],
        (upper @ b'A'..=b'Z', false) => upper,
        (_, true) => b'N',
        (_, false) => b'X',
    }
}

/// Whether `samtools calmd` counts a column: all but the same letter twice, and N never matches.
#[inline]
fn differs(column: &Column, dna: bool) -> bool {
    let (query, target) = (normal(column.query, dna), normal(column.target, dna));
    matches!(column.operation, b'I' | b'D') || query != target || (dna && query == b'N')
}
