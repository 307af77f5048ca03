//! The notation of order sheets, in which marks stand among an oligo's bases.

use crate::{
    byte_set::ALPHABETIC,
    error::excerpt,
    letters::{Class, classify, not_a_letter, without_end_marks},
    read::Marks,
};

/// Text of this many bases is no oligo, whatever it holds.
const TOO_MANY_BASES: usize = 300;
/// No oligo takes more bytes, even with a mark on every base.
pub(crate) const LONGEST_TEXT: usize = 4096;
/// Each IUPAC code, at the index whose bits are its bases: A 1, C 2, G 4, T 8.
const IUPAC: &[u8; 16] = b"?ACMGRSVTWYHKDBN";
/// Dyes, quenchers and linkers, as they are written at an end: `FAM-ACGT-BHQ1` or `[Btn]ACGT`.
const LABELS: [&str; 22] = [
    "6-FAM", "6FAM", "FAM", "HEX", "VIC", "TET", "JOE", "ROX", "TAMRA", "BHQ-1", "BHQ-2", "BHQ1",
    "BHQ2", "MGB", "NFQ", "CY3", "CY5", "BIOTIN", "BIO", "BTN", "PHOS", "NH2",
];

/// What some text says, read as an oligo.
#[derive(Default)]
pub(crate) struct Oligo {
    /// In capitals, with repeats written out and inosine as N.
    pub bases: Vec<u8>,
    /// Its first mark, but for those of its ends.
    pub mark: Option<String>,
    /// Whether it has a mark that a DNA target could not hold. `rG` may be two letters.
    pub is_certain: bool,
    pub has_gaps: bool,
    pub tally: Tally,
    fault: Option<String>,
}

/// The kinds of letters in some sequences, marks and repeats aside.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub letters: usize,
    /// A, C, G, T, U and N.
    pub plain: usize,
    pub inosines: usize,
    /// Letters that are no nucleotide code.
    pub odd: usize,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.letters += other.letters;
        self.plain += other.plain;
        self.inosines += other.inosines;
        self.odd += other.odd;
    }

    /// The rule of the alphabet `auto`, which here allows for inosine. It asks more of text that
    /// has some, as I is common in peptides.
    pub fn is_dna(&self) -> bool {
        let Self { letters, plain, inosines, odd } = *self;
        let least_percent = match (odd + inosines, letters) {
            (0, _) => 50,
            (_, 12..) => 60,
            _ => 85,
        };
        (odd == 0 || 10 * (plain + inosines) >= 9 * letters)
            && 100 * plain >= least_percent * letters
    }
}

/// Whether text is surely free of marks, as nearly all sequences are: capitals, without I.
#[inline]
pub(crate) fn is_plain(text: &[u8]) -> bool {
    // Without an early exit, this vectorises.
    text.iter().fold(true, |plain, &byte| {
        plain & ((byte.is_ascii_uppercase() & (byte != b'I')) | (byte == b'\n') | (byte == b'\r'))
    })
}

/// The oligo in some text, or `None` if it has none of these marks and is read letter by letter.
pub(crate) fn read(text: &str, marks: Marks) -> Result<Option<Oligo>, String> {
    if marks == Marks::None || text.len() > LONGEST_TEXT || is_plain(text.as_bytes()) {
        return Ok(None);
    }
    let only_certain = marks == Marks::Certain;
    let mut oligo = Oligo::parse(text);
    let Tally { letters, odd, .. } = oligo.tally;
    if letters >= TOO_MANY_BASES || 4 * odd > letters {
        return Ok(None);
    }
    if !only_certain && is_linked(text) {
        return Err(format!(
            "{} is two oligos joined by `...`: `swsieve trim` cuts such linked adapters off, and \
             `swsieve pcr` finds the products of a primer pair. Here, give each as a query of its own",
            excerpt(text)
        ));
    }
    let has_marks = oligo.is_certain || (oligo.mark.is_some() && !only_certain);
    match oligo.fault.take() {
        Some(fault) if has_marks => Err(fault),
        _ => Ok(has_marks.then_some(oligo)),
    }
}

/// Whether text is `FWD...REV`. Other dots are uncalled bases or, beside gap marks, padding.
fn is_linked(text: &str) -> bool {
    let text = without_end_marks(text);
    let is_oligo = |half: &str| half.len() >= 4 && !half.contains(['.', '-']);
    let halves = text.split_once("...").or_else(|| text.split_once('…'));
    halves.is_some_and(|(first, second)| is_oligo(first) && is_oligo(second))
}

impl Oligo {
    pub fn parse(text: &str) -> Self {
        let inner = without_end_marks(text);
        let mut oligo = Self { is_certain: inner.len() < text.trim().len(), ..Self::default() };
        let mut rest = oligo.without_labels(inner);
        let has_sugars = has_sugar_marks(rest);
        // Where the bases start that a number would repeat.
        let mut unit = None;
        while let Some(c) = rest.chars().next() {
            let (before, bytes) = (oligo.bases.len(), rest.as_bytes());
            let length = match c {
                '/' => oligo.modification(rest),
                '0'..='9' => oligo.repeat(unit, rest, 0),
                '(' | '[' | '{' if bytes.get(1).is_some_and(u8::is_ascii_digit) => {
                    oligo.repeat(unit, rest, 1)
                }
                '(' | '[' => oligo.group(rest),
                '+' if bytes.get(1).is_some_and(u8::is_ascii_alphabetic) => {
                    oligo.note(&rest[..2], true);
                    1
                }
                '*' if before > 0 && !rest[1..].trim().is_empty() => oligo.note("*", true),
                _ if has_sugars && starts_with_sugar(bytes) => {
                    oligo.note(&rest[..2], false);
                    1
                }
                _ => oligo.letter(c, rest),
            };
            unit = (oligo.bases.len() > before).then_some(before);
            rest = &rest[length..];
        }
        oligo
    }

    /// What the user should know, if this oligo is called `id`.
    pub fn warning(&self, id: &str) -> Option<String> {
        let (mark, id) = (excerpt(self.mark.as_ref()?), excerpt(id));
        Some(format!(
            "oligos with an order sheet's marks are read as their bases, and inosine (`I`) as N; \
             the first is {id}, which has {mark} and reads {}",
            excerpt(&String::from_utf8_lossy(&self.bases))
        ))
    }

    /// Notes a mark, and gives its length.
    fn note(&mut self, mark: &str, is_certain: bool) -> usize {
        self.mark.get_or_insert_with(|| mark.to_owned());
        self.is_certain |= is_certain;
        mark.len()
    }

    fn refuse(&mut self, mark: &str, why: &str) -> usize {
        self.fault.get_or_insert_with(|| format!("{} {why}", excerpt(mark)));
        self.note(mark, true)
    }

    fn push(&mut self, letter: u8) {
        let letter = letter.to_ascii_uppercase();
        self.tally.letters += usize::from(letter != b'.');
        match letter {
            b'A' | b'C' | b'G' | b'T' | b'U' | b'N' => self.tally.plain += 1,
            b'I' => self.tally.inosines += self.note("I", true),
            _ => self.tally.odd += usize::from(letter != b'.' && !IUPAC.contains(&letter)),
        }
        self.bases.push(if letter == b'I' { b'N' } else { letter });
    }

    fn letter(&mut self, c: char, rest: &str) -> usize {
        match classify(c) {
            Class::Letter => self.push(c as u8),
            Class::Gap => self.has_gaps |= !self.bases.is_empty() && !rest.starts_with("-/"),
            Class::Layout => {}
            Class::Invalid => _ = self.fault.get_or_insert_with(|| not_a_letter(c)),
        }
        c.len_utf8()
    }

    fn without_labels<'a>(&mut self, mut text: &'a str) -> &'a str {
        let is_label = |word: &str| LABELS.iter().any(|label| label.eq_ignore_ascii_case(word));
        while let Some((at, _)) = text.match_indices(['-', ']']).take(2).find(|&(at, end)| {
            is_label(if end == "]" { text[..at].trim_start_matches('[') } else { &text[..at] })
        }) {
            text = text[self.note(&text[..=at], true)..].trim_start_matches(['-', ' ']);
        }
        while let Some((at, _)) = text
            .rmatch_indices(['-', '['])
            .take(2)
            .find(|&(at, _)| is_label(text[at + 1..].trim_end_matches(']')))
        {
            self.note(&text[at..], true);
            text = text[..at].trim_end_matches(['-', ' ']);
        }
        text
    }

    /// IDT's `/5Phos/`. The first character tells the place: 5', internal or 3'.
    fn modification(&mut self, rest: &str) -> usize {
        let Some((name, _)) = rest[1..].split_once('/') else { return self.letter('/', rest) };
        let mark = &rest[..name.len() + 2];
        let sugars = ["d", "deoxy", "2F", "2MOEr", "Fluor", "AmMC6"];
        let base = name.strip_suffix(['A', 'C', 'G', 'T', 'U', 'I']).filter(|start| {
            // An inverted base does not pair.
            sugars.iter().any(|sugar| start.ends_with(sugar)) && !start.contains("Inv")
        });
        match base {
            Some(start) => {
                self.note(mark, true);
                self.push(name.as_bytes()[start.len()]);
                mark.len()
            }
            None if name.starts_with(['5', '3']) || matches!(name, "ZEN" | "TAO") => {
                self.note(mark, true)
            }
            None => self.refuse(mark, "is a modification of unknown bases: write them, or N"),
        }
    }

    /// `(A/C)`, or the unit of a repeat such as `(CA)10`.
    fn group(&mut self, rest: &str) -> usize {
        let Some(end) = rest.find([')', ']']) else {
            return self.letter(rest.as_bytes()[0].into(), rest);
        };
        let (mark, inner) = (&rest[..=end], rest[1..end].trim_start_matches(['d', 'r']));
        let bits = |base: &str| match base.trim().as_bytes() {
            [b'U' | b'u'] => Some(8),
            [base] => {
                IUPAC[1..].iter().position(|code| code.eq_ignore_ascii_case(base)).map(|at| at + 1)
            }
            _ => None,
        };
        let is_repeated = rest[end + 1..].starts_with(|c: char| c.is_ascii_digit());
        self.note(mark, true);
        match inner.split('/').try_fold(0, |all, base| Some(all | bits(base)?)) {
            Some(bases) => self.push(IUPAC[bases]),
            None if is_repeated && ALPHABETIC.has_all(inner.as_bytes()) => {
                inner.bytes().for_each(|letter| self.push(letter));
            }
            None => _ = self.refuse(mark, "is a mark of unknown bases: write them as IUPAC codes"),
        }
        mark.len()
    }

    /// The count of `T30`, or with one bracket on each side, of `T(30)` and `T{30}`.
    fn repeat(&mut self, unit: Option<usize>, rest: &str, brackets: usize) -> usize {
        let digits = rest[brackets..].bytes().take_while(u8::is_ascii_digit).count();
        let (number, after) = rest[brackets..].split_at(digits);
        if brackets > 0 && !after.starts_with([')', ']', '}']) {
            return self.group(rest);
        }
        let (count, length) = (number.parse().unwrap_or(usize::MAX), digits + 2 * brackets);
        let ends_line = after.is_empty() || after.starts_with(['\n', '\r']);
        let is_position = unit.is_none() || (ends_line && count == self.bases.len());
        if brackets == 0 && is_position {
            return length;
        }
        let unit = unit.map_or(Vec::new(), |start| self.bases.split_off(start));
        let mark = format!("{}{}", String::from_utf8_lossy(&unit), &rest[..length]);
        if (1..LONGEST_TEXT.saturating_sub(self.bases.len()))
            .contains(&count.saturating_mul(unit.len()))
        {
            self.note(&mark, true);
            self.bases.extend(unit.repeat(count));
        } else {
            self.refuse(&mark, "is no repeat that an oligo could have");
        }
        length
    }
}

/// Whether text starts as `rG`, `mG`, `fG` or `dT` does. Only DNA has T.
fn starts_with_sugar(text: &[u8]) -> bool {
    matches!(
        text,
        [b'r' | b'm' | b'f' | b'd', b'A' | b'C' | b'G' | b'U' | b'N' | b'I', ..] | [b'd', b'T', ..]
    )
}

/// Whether small letters mark sugars. Beside other small letters, a lone `mG` is more likely a
/// wobble, as in `GTGyCAGCmGCC`, or the end of a soft-masked stretch.
fn has_sugar_marks(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_sugar = |at: usize| bytes.get(at..).is_some_and(starts_with_sugar);
    let mut small = (0..bytes.len()).filter(|&at| bytes[at].is_ascii_lowercase());
    text.contains(['/', '+', '*'])
        || small.clone().all(is_sugar)
        || small.any(|at| is_sugar(at) && is_sugar(at + 2))
}
