//! Sequences typed on the command line in place of a file.

use swsieve_proto::Side;

/// Marks an argument as a sequence, whatever its letters.
pub const PREFIX: &str = "seq:";

/// What messages call such a sequence's file.
pub const ORIGIN: &str = "the command line";

/// What the first such sequence of a side is called.
pub fn id(side: Side) -> &'static str {
    if side == Side::Queries { "query" } else { "target" }
}

/// Whether an argument that names no file is too much like a sequence to be a mistyped name.
///
/// Words such as `data`, `cat` and `READS` are valid sequences too, so the looser the letters, the
/// more of them it takes.
pub fn is_plainly_a_sequence(word: &str) -> bool {
    if let Some((first, second)) = word.split_once("...") {
        return is_plainly_a_sequence(first) && is_plainly_a_sequence(second);
    }
    let count = |letters: &str| word.chars().filter(|letter| letters.contains(*letter)).count();
    let at_least = |length, letters| word.len() >= length && count(letters) == word.len();
    at_least(4, "ACGTN")
        || at_least(8, "ACGTUNacgtun")
        || at_least(12, "ACGTURYSWKMBDHVNI") && 2 * count("ACGTUN") > word.len()
        || at_least(25, "ACDEFGHIKLMNPQRSTVWXY")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn primers_and_proteins_need_no_prefix() {
        for word in [
            "ACGT",
            "agatcggaagagc",
            "AUGGCCAUUG",
            "GGWACWGGWTGAACWGTWTAYCCYCC",
            "MQIFVKTLTGKTITLEVEPSDTIENVK",
        ] {
            assert!(is_plainly_a_sequence(word), "{word}");
        }
    }

    #[test]
    fn words_are_not_sequences() {
        let words = "cat CAT TUNA data DATA reads READS standards standarddata ADAPTERS genome \
                     TRANSCRIPTS ILLUMINAADAPTERSEQUENCESALL ACGTACGT.fa ACGT/ACGT ACGTACGT1";
        for word in words.split(' ').chain([""]) {
            assert!(!is_plainly_a_sequence(word), "{word}");
        }
    }
}
