//! mothur's oligos files: a keyword, one or two sequences, and perhaps a name.

use std::collections::HashSet;

use super::{
    columns::Columns,
    rows::{Row, Split},
    sample::Sample,
};
use crate::read::looks::{Look, look};

const KEYWORDS: [&str; 6] = ["forward", "reverse", "primer", "barcode", "linker", "spacer"];

pub(super) fn recognise(text: &[u8]) -> Option<Columns> {
    let sample = Sample::new(text, Split::Blanks);
    let keyword = |row: &Row| row.cell(0).to_lowercase();
    let is_line = |row: &Row| KEYWORDS.contains(&&*keyword(row)) && is_oligo(row.cell(1));
    let keywords: HashSet<String> = sample.rows.iter().map(keyword).collect();
    // In any other table, a first column that tells the rows apart names them.
    let are_names = keywords.len() == sample.rows.len()
        && sample.rows.iter().all(|row| row.width() == 2 || !takes_two(row.cell(0)));
    (sample.rows.iter().all(is_line) && !are_names).then(|| {
        let first_line = sample.first_line_below(0);
        Columns::fixed("a mothur oligos file", Split::Mothur, 0, vec![1, 2], first_line)
    })
}

/// A line's name and its two sequences, of which either may be empty.
pub(super) fn cells(line: &str) -> [&str; 3] {
    let words: Vec<&str> = line.split_whitespace().take(4).collect();
    let cells = match words[..] {
        [_, first, second, name] if takes_two(words[0]) && is_oligo(second) => {
            [name, first, second]
        }
        // A barcode always has a name, which may look like a sequence.
        [keyword, first, second] if keyword.eq_ignore_ascii_case("primer") && is_oligo(second) => {
            [keyword, first, second]
        }
        [_, first, name, ..] | [name, first] => [name, first, ""],
        _ => [line, "", ""],
    };
    cells.map(|cell| if cell.eq_ignore_ascii_case("NONE") { "" } else { cell })
}

fn takes_two(keyword: &str) -> bool {
    ["primer", "barcode"].iter().any(|two| two.eq_ignore_ascii_case(keyword))
}

fn is_oligo(word: &str) -> bool {
    word.eq_ignore_ascii_case("NONE") || look(word) == Look::Nucleotides
}
