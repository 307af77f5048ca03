//! What a piece of text looks like, for input that has no headers to go by.

use crate::{
    letters::{Class, classify, is_nucleotide, without_end_marks},
    oligo::{self, Oligo},
};

/// Words by which people head a column of sequences.
const SEQUENCE_WORDS: [&str; 15] = [
    "sequen", "séquen", "secuen", "sekven", "oligo", "primer", "probe", "barcode", "adapter",
    "adaptor", "index", "peptide", "protein", "motif", "bases",
];

/// What people write in the cell of a sequence that they do not have.
const PLACEHOLDERS: [&str; 15] = [
    "NA", "N/A", "#N/A", "n.a.", "n.d.", "TBD", "TBA", "TBC", "TODO", "none", "null", "pending",
    "unknown", "missing", "-",
];

/// How surely some text is a sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look {
    Other,
    /// One word, which may as well be a name.
    Word,
    /// Letters in one case, as a short peptide is.
    Peptide,
    /// More letters than a word has.
    Protein,
    Nucleotides,
}

pub(super) fn look(text: &str) -> Look {
    if is_marked_oligo(text) {
        return Look::Nucleotides;
    }
    let text = without_end_marks(text);
    let spaced = |c: char| c.is_whitespace() || c == '-';
    if !text.chars().all(|c| classify(c) == Class::Letter || spaced(c)) {
        return Look::Other;
    }
    let letters = || text.bytes().filter(u8::is_ascii_alphabetic);
    let count = letters().count();
    // Oligos may hold inosine, but so would many short words.
    let is_code =
        |letter: u8| is_nucleotide(letter) || (count >= 12 && matches!(letter, b'I' | b'i'));
    let one_case =
        letters().all(|l| l.is_ascii_uppercase()) || letters().all(|l| l.is_ascii_lowercase());
    let bases = count_bases(text);
    // In mixed case, words such as "Data" and "Strand" would pass for nucleotides.
    let enough_bases = if one_case || count >= 12 { 2 * bases >= count } else { bases == count };
    if count >= 4 && letters().all(is_code) && enough_bases {
        Look::Nucleotides
    } else if count == 0 || (text.contains(char::is_whitespace) && !is_in_groups(text)) {
        Look::Other
    } else if heads_sequences(text) && count < 20 {
        Look::Word
    } else if count >= 20 && (one_case || count >= 40) {
        Look::Protein
    } else if one_case {
        Look::Peptide
    } else {
        Look::Word
    }
}

fn is_marked_oligo(text: &str) -> bool {
    if text.len() > oligo::LONGEST_TEXT || text.bytes().all(|letter| letter.is_ascii_uppercase()) {
        return false;
    }
    // A word in front is a name, and `A12` is a well.
    let is_spaced = text.contains(char::is_whitespace) && !text.starts_with(['/', '5', '[']);
    let Oligo { mark, tally, .. } = Oligo::parse(text);
    mark.is_some()
        && tally.letters >= 8
        && tally.odd == 0
        && 3 * tally.plain >= 2 * tally.letters
        && !text.contains([',', ';'])
        && !(is_spaced && starts_with_name(text))
}

/// Whether text starts as `A1 ACGT` does, and not as an oligo in triplets.
fn starts_with_name(text: &str) -> bool {
    text.split_whitespace()
        .next()
        .is_some_and(|word| word.len() != 3 || !word.bytes().all(|c| c.is_ascii_alphabetic()))
}

pub(super) fn is_placeholder(cell: &str) -> bool {
    // NAN is a sequence, but what pandas writes is not.
    matches!(cell, "nan" | "NaN") || PLACEHOLDERS.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a line is surely a sequence, position numbers aside.
pub(super) fn is_sequence_line(line: &str) -> bool {
    look(&without_numbers(line)) >= Look::Protein
}

pub(super) fn without_numbers(line: &str) -> String {
    let words = line.split_whitespace().filter(|word| !word.bytes().all(|b| b.is_ascii_digit()));
    words.collect::<Vec<_>>().join(" ")
}

/// Whether text is mostly bases, as an oligo with a typing error or a modification is.
pub(super) fn is_mostly_bases(text: &str) -> bool {
    let bases = count_bases(text);
    bases >= 3 && 3 * bases >= 2 * text.chars().filter(|c| c.is_alphabetic()).count()
}

pub(super) fn heads_sequences(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    SEQUENCE_WORDS.iter().any(|word| cell.contains(word))
        || words(&cell).any(|word| matches!(word, "seq" | "seqs" | "dna" | "rna"))
}

pub(super) fn heads_primers(cell: &str) -> bool {
    words(&cell.to_lowercase()).any(|word| {
        matches!(
            word,
            "forward" | "reverse" | "fwd" | "rev" | "f" | "r" | "left" | "right" | "i5" | "i7"
        )
    })
}

pub(super) fn heads_names(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    !cell.contains(|c: char| c.is_ascii_digit())
        && words(&cell).any(|word| word.ends_with("name") || matches!(word, "id" | "label" | "nom"))
}

fn words(cell: &str) -> impl Iterator<Item = &str> {
    cell.split(|c: char| !c.is_alphanumeric())
}

fn count_bases(text: &str) -> usize {
    text.bytes().filter(|letter| b"ACGTUN".contains(&letter.to_ascii_uppercase())).count()
}

/// Whether text is in the groups of ten in which databases print proteins.
fn is_in_groups(text: &str) -> bool {
    let mut groups = text.split_whitespace().rev();
    groups.next().is_some_and(|last| last.len() <= 10) && groups.all(|group| group.len() == 10)
}
