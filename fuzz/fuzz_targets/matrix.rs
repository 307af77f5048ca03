//! Any text is a whole square matrix or an error.

#![no_main]

// The parser stands alone, so the engine need not be built around it.
#[allow(dead_code)]
#[path = "../../engine/src/params/scoring/matrix.rs"]
mod matrix;

use matrix::Matrix;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(matrix) = Matrix::resolve(text) else { return };
    let size = matrix.letters.len();
    assert!((1..=27).contains(&size));
    assert!(matrix.rows.len() == size && matrix.rows.iter().all(|row| row.len() == size));

    let mut written: String = matrix.letters.iter().flat_map(|&l| [' ', char::from(l)]).collect();
    for (&letter, row) in matrix.letters.iter().zip(&matrix.rows) {
        written.extend(['\n', char::from(letter)]);
        written.extend(row.iter().map(|score| format!(" {score}")));
    }
    assert_eq!(Matrix::resolve(&written), Ok(Matrix { name: None, ..matrix }));
});
