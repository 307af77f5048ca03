//! What a piece of text looks like, for input that has no headers to go by.

use crate::letters::{Class, classify, without_end_marks};

/// Words by which people head a column of sequences.
const SEQUENCE_WORDS: [&str; 15] = [
    "sequen", "séquen", "secuen", "sekven", "oligo", "primer", "probe", "barcode", "adapter",
    "adaptor", "index", "peptide", "protein", "motif", "bases",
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
    let text = without_end_marks(text);
    let spaced = |c: char| c.is_whitespace() || c == '-';
    if !text.chars().all(|c| classify(c) == Class::Letter || spaced(c)) {
        return Look::Other;
    }
    let letters = || text.bytes().filter(u8::is_ascii_alphabetic);
    let count = letters().count();
    // Oligos may hold inosine, but so would many short words.
    let codes: &[u8] = if count >= 12 { b"ACGTUNRYSWKMBDHVI" } else { b"ACGTUNRYSWKMBDHV" };
    let is_code = |letter: u8| codes.contains(&letter.to_ascii_uppercase());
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
