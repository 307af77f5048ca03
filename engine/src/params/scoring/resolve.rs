//! From the user's parameters to a scoring.

use swsieve_proto::{Alphabet, Mode, Params};

use super::{Composition, Matrix, Scoring, letters::bases};

/// The largest score or cost of one letter. It leaves room for sums in 32 bits.
const LARGEST: i32 = 1_000_000;

impl Scoring {
    /// The alphabet, if `params` leave the queries no say in it.
    pub fn settled_alphabet(params: &Params) -> Option<Alphabet> {
        let matrix = params.matrix.as_deref().map(Matrix::resolve).transpose().ok()?;
        match [b"ACG", b"ELF"].map(|queries| is_dna(params, matrix.as_ref(), queries)) {
            [Ok(true), Ok(true)] => Some(Alphabet::Dna),
            [Ok(false), Ok(false)] => Some(Alphabet::Protein),
            _ => None,
        }
    }

    /// The scoring that `params` asks for, whose defaults it fills in. `queries` holds letters
    /// from which to tell the alphabet if nothing else does.
    pub fn resolve(params: &mut Params, queries: &[u8]) -> Result<Self, String> {
        let matrix = params.matrix.as_deref().map(Matrix::resolve).transpose()?;
        let dna = is_dna(params, matrix.as_ref(), queries)?;
        params.alphabet = Some(if dna { Alphabet::Dna } else { Alphabet::Protein });

        if params.max_edits.or(params.max_mismatches).is_some() {
            return Ok(Self::edits(dna, !params.no_wildcards));
        }

        let (open, extend) = if dna { (5, 2) } else { (11, 1) };
        let gaps = (
            within("gap_open", *params.gap_open.get_or_insert(open), 0)?,
            within("gap_extend", *params.gap_extend.get_or_insert(extend), 1)?,
        );
        let wildcards = !params.no_wildcards;
        let matrix = match matrix {
            Some(matrix) => matrix,
            None if dna => {
                let matched = within("match", *params.match_score.get_or_insert(2), 0)?;
                if matched == 0 && !matches!(params.mode, Some(Mode::Infix | Mode::Global)) {
                    return Err("match may be 0 only in the modes infix and global".into());
                }
                let mismatch = -within("mismatch", params.mismatch.unwrap_or(3), -LARGEST)?.abs();
                params.mismatch = Some(mismatch);
                return Ok(Self::bases(matched, mismatch, gaps, wildcards));
            }
            None => Matrix::resolve("BLOSUM62")?,
        };
        for &score in matrix.rows.iter().flatten() {
            within("a matrix score", score, -LARGEST)?;
        }
        if let Some(name) = matrix.name {
            params.matrix = Some(name.to_owned());
        }
        Ok(Self::matrix(&matrix, dna, gaps, wildcards))
    }
}

fn is_dna(params: &Params, matrix: Option<&Matrix>, queries: &[u8]) -> Result<bool, String> {
    let alphabet = params.alphabet.unwrap_or_default();
    let scored_as_bases = params.match_score.is_some() || params.mismatch.is_some();
    let Some(matrix) = matrix else {
        return match alphabet {
            Alphabet::Protein if scored_as_bases => {
                Err("match and mismatch score DNA; give protein a matrix instead".into())
            }
            Alphabet::Protein => Ok(false),
            Alphabet::Dna => Ok(true),
            _ => Ok(scored_as_bases || Composition::of(queries).suggests_dna()),
        };
    };
    if scored_as_bases {
        return Err("give either a matrix, or match and mismatch, not both".into());
    }
    let of_nucleotides = b"ACG".iter().all(|base| matrix.letters.contains(base))
        && matrix.letters.iter().all(|&letter| bases(letter).is_some() || b"X*".contains(&letter));
    match (alphabet, matrix.name) {
        (Alphabet::Dna, name) if !of_nucleotides => {
            Err(format!("the alphabet is dna, but {} scores protein", name.unwrap_or("the matrix")))
        }
        (Alphabet::Protein, Some(name)) if of_nucleotides => {
            Err(format!("the alphabet is protein, but {name} scores DNA"))
        }
        (Alphabet::Protein, _) => Ok(false),
        _ => Ok(of_nucleotides),
    }
}

fn within(name: &str, value: i32, least: i32) -> Result<i32, String> {
    if (least..=LARGEST).contains(&value) {
        Ok(value)
    } else {
        Err(format!("{name} must be from {least} to {LARGEST}, not {value}"))
    }
}
