//! Substitution matrices: the built-in ones, and NCBI's text format.

const BUILT_IN: &str = include_str!("matrices.txt");

/// The score of each row letter (in the query) against each column letter (in the target).
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Matrix {
    /// Its name, if it is built in.
    pub name: Option<&'static str>,
    /// In upper case.
    pub letters: Vec<u8>,
    /// Rows and columns both follow `letters`.
    pub rows: Vec<Vec<i32>>,
}

impl Matrix {
    /// A built-in matrix by its name, or else a matrix from its text.
    pub fn resolve(name_or_text: &str) -> Result<Self, String> {
        if let Some(matrix) = Self::built_in(name_or_text.trim()) {
            Ok(matrix)
        } else if name_or_text.contains(['\n', '\r']) {
            Self::parse(name_or_text)
        } else {
            let name: String = name_or_text.chars().take(60).collect();
            let names = Self::names().collect::<Vec<_>>().join(", ");
            Err(format!(
                "unknown matrix `{name}`: give one of {names}, or a matrix in NCBI's format"
            ))
        }
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.lines().filter_map(|line| line.strip_prefix('>'))
    }

    fn built_in(wanted: &str) -> Option<Self> {
        let mut lines = BUILT_IN.lines();
        let name = lines.find_map(|line| {
            line.strip_prefix('>').filter(|name| name.eq_ignore_ascii_case(wanted))
        })?;
        let (letters, triangle): (Vec<u8>, Vec<Vec<i32>>) = lines
            .take_while(|line| !line.is_empty())
            .map(|line| (line.as_bytes()[0], line[1..].split(' ').flat_map(str::parse).collect()))
            .unzip();
        let size = letters.len();
        let rows = (0..size).map(|i| (0..size).map(|j| triangle[i.max(j)][i.min(j)]).collect());
        Some(Self { name: Some(name), letters, rows: rows.collect() })
    }

    /// Reads NCBI's format, or the same table as a spreadsheet saves it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let lines = text.split(['\n', '\r']).flat_map(|line| line.split('#').next());
        // Unless it splits the heading, a comma is a decimal mark and must not split a score.
        let top = lines.clone().find(|line| line.contains(char::is_alphabetic));
        let splits = |c: char| {
            c.is_whitespace()
                || "\";".contains(c)
                || (c == ',' && top.is_some_and(|top| top.contains(c)))
        };
        let mut lines = (1..).zip(lines).filter_map(|(number, line)| {
            let words: Vec<&str> = line.split(splits).filter(|word| !word.is_empty()).collect();
            (!words.is_empty()).then_some((number, words))
        });
        let at = |number: usize| move |cause: String| format!("matrix, line {number}: {cause}");

        let (number, heading) = lines.next().ok_or("the matrix is empty")?;
        let letters = heading_letters(&heading).map_err(at(number))?;
        let mut rows = vec![Vec::new(); letters.len()];
        for (number, words) in lines {
            read_row(&words, &letters, &mut rows).map_err(at(number))?;
        }
        match rows.iter().position(Vec::is_empty) {
            Some(row) => Err(format!("the matrix has no row for `{}`", char::from(letters[row]))),
            None => Ok(Self { name: None, letters, rows }),
        }
    }

    pub fn position(&self, letter: u8) -> Option<usize> {
        self.letters.iter().position(|&known| known == letter)
    }
}

fn letter(word: &str) -> Result<u8, String> {
    match word.as_bytes() {
        [byte] if byte.is_ascii_alphabetic() || *byte == b'*' => Ok(byte.to_ascii_uppercase()),
        _ => Err(format!("expected a letter or `*`, found {}", quote(word))),
    }
}

/// The start of a word, with control characters made visible.
fn quote(word: &str) -> String {
    format!("`{}`", format!("{word:.20}").escape_debug())
}

fn heading_letters(words: &[&str]) -> Result<Vec<u8>, String> {
    let mut letters = Vec::new();
    for word in words {
        let letter = letter(word)?;
        if letters.contains(&letter) {
            return Err(format!("`{word}` heads two columns"));
        }
        letters.push(letter);
    }
    Ok(letters)
}

fn read_row(words: &[&str], letters: &[u8], rows: &mut [Vec<i32>]) -> Result<(), String> {
    let (name, scores) = (words[0], &words[1..]);
    let letter = letter(name)?;
    let row = letters.iter().position(|&known| known == letter);
    let row = &mut rows[row.ok_or_else(|| format!("row `{name}` has no column"))?];
    if !row.is_empty() {
        return Err(format!("`{name}` has two rows"));
    }
    if scores.len() != letters.len() {
        return Err(format!(
            "row `{name}` has {} scores for {} columns",
            scores.len(),
            letters.len()
        ));
    }
    *row = scores.iter().map(|word| score(word)).collect::<Result<_, _>>()?;
    Ok(())
}

/// Biopython writes `4.0`, and a typeset table has a minus sign of its own.
fn score(word: &str) -> Result<i32, String> {
    match word.replace('−', "-").parse::<f64>() {
        Ok(number) if f64::from(number as i32) == number => Ok(number as i32),
        _ => Err(format!("{} is not a whole number that fits", quote(word))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_matrices_are_whole_and_named_in_any_case() {
        assert_eq!(Matrix::names().count(), 9);
        for name in Matrix::names() {
            let matrix = Matrix::resolve(&name.to_lowercase()).unwrap();
            assert_eq!(matrix.letters.len(), if name == "NUC.4.4" { 15 } else { 25 });
        }
        let blosum = Matrix::resolve("BLOSUM62").unwrap();
        let score = |a, b| blosum.rows[blosum.position(a).unwrap()][blosum.position(b).unwrap()];
        assert_eq!([score(b'W', b'W'), score(b'E', b'Z'), score(b'Z', b'E')], [11, 4, 4]);
    }

    #[test]
    fn rows_may_come_in_any_order_and_need_not_be_symmetric() {
        let matrix = Matrix::resolve("# note\r\n a c\r\nC -2 3\r\n\r\nA 1 -1").unwrap();
        assert_eq!((matrix.letters, matrix.rows), (b"AC".to_vec(), vec![vec![1, -1], vec![-2, 3]]));
    }

    #[test]
    fn a_spreadsheet_may_have_saved_it() {
        for text in [
            ",A,C\nA,1,-1\nC,-2,3\n,,",
            ";A;C\nA;1;−1\nC;−2;3",
            "\"\",\"A\",\"C\"\n\"A\",1,-1\n\"C\",-2,3",
            "# one, two\n\tA\tC\nA\t1.0\t-1.0\nC\t-2E+00\t+3",
        ] {
            assert_eq!(Matrix::resolve(text).unwrap().rows, [[1, -1], [-2, 3]], "{text}");
        }
    }

    #[test]
    fn faults_name_their_line() {
        for (text, message) in [
            ("BLOSUM63", "unknown matrix `BLOSUM63`"),
            ("A A\nA 1 1", "line 1: `A` heads two columns"),
            ("A C\nA 1", "line 2: row `A` has 1 scores for 2 columns"),
            ("A C\nA 1 0.5", "line 2: `0.5` is not a whole number"),
            ("A C\nA 1 0\nA 1 0", "line 3: `A` has two rows"),
            ("A C\nG 1 0", "line 2: row `G` has no column"),
            ("\x1b[1mA C\nA 1 0", r"found `\u{1b}[1mA`"),
            ("A C\nA 1 0", "no row for `C`"),
            ("A C\r\n", "no row for `A`"),
            ("A;C\nA;1,5;", "line 2: row `A` has 1 scores"),
            ("A C\nA 1 NaN", "`NaN` is not a whole number"),
            ("A C\nA 1 3e9", "`3e9` is not a whole number"),
        ] {
            let error = Matrix::resolve(text).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
}
