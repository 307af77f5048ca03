//! What a sequence may hold.

use crate::{byte_set::ALPHABETIC, bytes::encoding, error::excerpt};

pub(crate) const GAP_WARNING: &str = "gap marks (`-`) were dropped: coordinates count letters only";

pub(crate) const COUNTED_DOTS_WARNING: &str =
    "dots were counted as unknown letters; if they are padding, remove them";

/// What a character of a sequence is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Letter,
    /// A blank or a digit of a position number.
    Layout,
    Gap,
    Invalid,
}

pub(crate) fn classify(c: char) -> Class {
    match c {
        _ if u8::try_from(c).is_ok_and(is_letter) => Class::Letter,
        '-' => Class::Gap,
        // Text copied from a web page brings no-break and zero-width spaces.
        '0'..='9' | '\u{200b}' | '\u{feff}' => Class::Layout,
        _ if c.is_whitespace() => Class::Layout,
        _ => Class::Invalid,
    }
}

#[inline]
pub(crate) fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'.')
}

/// Whether a letter is one of IUPAC's nucleotide codes, in either case.
#[inline]
pub fn is_nucleotide(letter: u8) -> bool {
    b"ACGTUNRYSWKMBDHV".contains(&letter.to_ascii_uppercase())
}

/// Whether text consists of IUPAC's nucleotide codes.
pub(crate) fn are_codes(text: &str) -> bool {
    text.bytes().all(is_nucleotide)
}

/// The character that starts `bytes`, and its width.
pub(crate) fn first_char(bytes: &[u8]) -> (char, usize) {
    let start = &bytes[..bytes.len().min(4)];
    match start.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) {
        Some(c) => (c, c.len_utf8()),
        None => {
            (encoding::decode(&start[..start.len().min(1)]).chars().next().unwrap_or_default(), 1)
        }
    }
}

/// A character as a message shows it.
pub(crate) fn describe(c: char) -> String {
    match c {
        ' ' => "a space".into(),
        '\t' => "a tab".into(),
        _ if c.is_ascii_graphic() => format!("`{c}`"),
        _ if c.is_ascii() => format!("the byte {:#04x}", u32::from(c)),
        _ => format!("the character U+{:04X}", u32::from(c)),
    }
}

pub(crate) fn not_a_letter(c: char) -> String {
    format!("{} is not a sequence letter", describe(c))
}

/// An oligo without the marks of its ends, as in `5'-ACGT-3'`.
pub(crate) fn without_end_marks(text: &str) -> &str {
    const PRIMES: [char; 4] = ['\'', '’', '′', '´'];
    let text = text.trim();
    let inner = text.strip_prefix('5').and_then(|rest| rest.strip_prefix(PRIMES));
    let text = inner.map_or(text, |rest| rest.trim_start_matches(['-', '–', ' ']));
    let inner = text.strip_suffix(PRIMES).and_then(|rest| rest.strip_suffix('3'));
    inner.map_or(text, |rest| rest.trim_end_matches(['-', '–', ' ']))
}

/// Appends the letters of a sequence given as text, and tells whether it had gap marks.
pub(crate) fn clean(text: &str, letters: &mut Vec<u8>) -> Result<bool, String> {
    if ALPHABETIC.has_all(text.as_bytes()) {
        letters.extend_from_slice(text.as_bytes());
        return Ok(false);
    }
    let (start, mut gaps) = (letters.len(), false);
    for c in without_end_marks(text).chars() {
        match classify(c) {
            Class::Letter => letters.push(c as u8),
            Class::Layout => {}
            Class::Gap => gaps = true,
            Class::Invalid => {
                let place = letters.len() - start + 1;
                letters.truncate(start);
                return Err(format!("{} (letter {place} of {})", not_a_letter(c), excerpt(text)));
            }
        }
    }
    Ok(gaps)
}

/// The complement of an IUPAC code, in the same case.
#[inline]
pub fn complement(letter: u8) -> u8 {
    const OF_A_TO_Z: &[u8; 26] = b"TVGHEFCDIJMLKNOPQYSAABWXRZ";
    match letter {
        b'A'..=b'Z' => OF_A_TO_Z[usize::from(letter - b'A')],
        b'a'..=b'z' => OF_A_TO_Z[usize::from(letter - b'a')].to_ascii_lowercase(),
        _ => letter,
    }
}
