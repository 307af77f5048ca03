//! One SAM record, as it waits to learn whether it is primary and what its reference is called.

use std::io::{self, BufRead, Write};

use super::{
    alignment::{Alignment, Column},
    line::Text,
    references::{References, put_valid},
};
use crate::{Row, complement};

const UNMAPPED: u64 = 0x4;
const REVERSE: u64 = 0x10;
const SECONDARY: u64 = 0x100;
const LONGEST_QUERY_NAME: usize = 254;

#[derive(Default)]
pub(super) struct Record {
    pub query_index: u64,
    pub target_index: u64,
    flag: u64,
    /// The line without its flag and its reference's suffix.
    text: Text,
    flag_at: usize,
    suffix_at: usize,
}

impl Record {
    pub fn set(&mut self, row: Row<'_>, dna: bool) -> io::Result<()> {
        let (hit, text) = (row.hit, &mut self.text);
        (self.query_index, self.target_index) = (hit.query_index, hit.target_index);
        text.0.clear();
        put_query_name(text, &hit.query);
        self.flag_at = text.tab().0.len();
        let is_placed = |a: &Alignment| !a.query.is_empty() && !a.target.is_empty();
        let Some(alignment) = Alignment::of(hit).filter(is_placed) else {
            (self.flag, self.suffix_at) = (UNMAPPED, self.flag_at);
            put_letters(text.put("\t*\t0\t0\t*\t*\t0\t0\t"), row, dna, false);
            text.put("\n");
            return Ok(());
        };
        self.flag = if alignment.reverse { REVERSE } else { 0 };
        put_valid(text.tab(), &hit.target);
        self.suffix_at = text.0.len();
        text.tab().int(alignment.target.start + 1).put("\t255\t");
        put_cigar(text, &alignment, hit.query_len);
        put_letters(text.put("\t*\t0\t0\t"), row, dna, alignment.reverse);
        text.put("\tAS:i:").int(hit.score);
        if !row.query.is_empty() {
            let differences = alignment.columns(row)?.filter(|column| differs(column, dna));
            text.put("\tNM:i:").int(differences.count());
        }
        text.put("\n");
        Ok(())
    }

    pub fn write(&self, text: &mut Text, primary: bool, references: &References) {
        let line = &self.text.0;
        text.0.extend_from_slice(&line[..self.flag_at]);
        text.int(if primary { self.flag } else { self.flag | SECONDARY });
        text.0.extend_from_slice(&line[self.flag_at..self.suffix_at]);
        if self.flag != UNMAPPED {
            references.put_suffix(text, self.target_index);
        }
        text.0.extend_from_slice(&line[self.suffix_at..]);
    }

    pub fn save(&self, spool: &mut impl Write) -> io::Result<()> {
        let (flag_at, suffix_at) = (self.flag_at as u64, self.suffix_at as u64);
        let numbers = [self.query_index, self.target_index, self.flag, flag_at, suffix_at];
        spool.write_all(numbers.map(u64::to_le_bytes).as_flattened())?;
        spool.write_all(&self.text.0)
    }

    /// Becomes the next saved record.
    pub fn load(&mut self, spool: &mut impl BufRead) -> io::Result<()> {
        let mut numbers = [[0; 8]; 5];
        spool.read_exact(numbers.as_flattened_mut())?;
        let [query_index, target_index, flag, flag_at, suffix_at] = numbers.map(u64::from_le_bytes);
        (self.query_index, self.target_index, self.flag) = (query_index, target_index, flag);
        (self.flag_at, self.suffix_at) = (flag_at as usize, suffix_at as usize);
        self.text.0.clear();
        spool.read_until(b'\n', &mut self.text.0)?;
        Ok(())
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
fn put_letters(text: &mut Text, row: Row<'_>, dna: bool, reverse: bool) {
    let qualities = row.qualities.filter(|qualities| !qualities.is_empty()).unwrap_or(b"*");
    if row.query.is_empty() {
        text.put("*\t*");
    } else if reverse {
        text.0.extend(row.query.iter().rev().map(|&letter| normal(complement(letter), dna)));
        text.tab().0.extend(qualities.iter().rev());
    } else {
        text.0.extend(row.query.iter().map(|&letter| normal(letter, dna)));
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
