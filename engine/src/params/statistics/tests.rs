use super::{
    Statistics,
    tables::{BASES, MATRICES},
};
use crate::params::scoring::{Scoring, matrix::Matrix};

fn protein(name: &str, gaps: (i32, i32)) -> Scoring {
    Scoring::matrix(&Matrix::resolve(name).unwrap(), false, gaps, true)
}

fn dna(matched: i32, mismatch: i32, gaps: (i32, i32)) -> Option<Statistics> {
    Statistics::find(&Scoring::bases(matched, mismatch, gaps, true))
}

#[test]
fn values_are_those_that_blast_prints() {
    // From blastp -comp_based_stats 0 and blastn -task blastn, which print two digits or fewer.
    let blosum62 = Statistics::find(&protein("BLOSUM62", (11, 1))).unwrap();
    let pam30 = Statistics::find(&protein("PAM30", (9, 1))).unwrap();
    let (blastn, ungapped) = (dna(2, -3, (5, 2)).unwrap(), dna(1, -3, (5, 2)).unwrap());
    for (statistics, score, [query, target, db], evalue, bits) in [
        (blosum62, 76, [567, 7371, 9_055_569], 0.25, 33.9),
        (blosum62, 62, [567, 559, 9_055_569], 9.6, 28.5),
        (pam30, 63, [567, 1707, 9_055_569], 4.8, 29.9),
        (blastn, 31, [1506, 48_502, 48_502], 0.21, 29.2),
        (blastn, 30, [1506, 48_502, 48_502], 0.21, 28.3),
        (blastn, 25, [1506, 48_502, 48_502], 9.0, 23.8),
        (ungapped, 12, [1506, 48_502, 48_502], 3.6, 24.3),
    ] {
        let ours = statistics.evalue(score, query, target, db);
        assert!((ours / evalue - 1.0).abs() < 0.025, "{ours}, not {evalue}");
        assert_eq!(ours.to_string().trim_start_matches("0.").replace('.', "").len().max(3), 3);
        assert_eq!(statistics.bit_score(score), bits);
    }
}

#[test]
fn other_scorings_have_none() {
    assert_eq!(Statistics::find(&protein("BLOSUM62", (5, 1))), None);
    assert_eq!(Statistics::find(&protein("A C\nA 1 -1\nC -1 1", (11, 1))), None);
    assert_eq!([dna(2, -3, (1, 1)), dna(7, -3, (5, 2)), dna(1, 0, (5, 2))], [None; 3]);
    assert_eq!(dna(2, -4, (3, 2)), None, "half of this gap is not tabulated");
}

#[test]
fn scaled_scores_have_the_same_evalues() {
    for (matched, mismatch, open, extend) in [(1, -2, 2, 1), (2, -3, 5, 2), (1, -3, 5, 2)] {
        let plain = dna(matched, mismatch, (open, extend)).unwrap();
        let tripled = dna(3 * matched, 3 * mismatch, (3 * open, 3 * extend)).unwrap();
        for score in 20..24 {
            assert_eq!(plain.evalue(score, 90, 1, 5000), tripled.evalue(3 * score, 90, 1, 5000));
            assert_eq!(plain.bit_score(score), tripled.bit_score(3 * score));
        }
    }
}

#[test]
fn extreme_inputs_give_numbers() {
    let blosum = Statistics::find(&protein("BLOSUM62", (11, 1))).unwrap();
    for statistics in [blosum, dna(2, -3, (5, 2)).unwrap()] {
        for score in [-(1 << 29), -5, 0, 1, 3000, 1 << 29] {
            for len in [0, 1, 1000, u64::MAX] {
                let evalue = statistics.evalue(score, len, len, len);
                assert!(evalue.is_finite() && evalue >= 0.0, "{evalue} for {score} in {len}");
            }
        }
        assert_eq!(statistics.min_score(100, 100, f64::INFINITY), 1);
        let least = statistics.min_score(10_000, 1 << 30, 0.0);
        assert!((1000..3000).contains(&least), "{least}");
    }
}

#[test]
fn no_protein_hit_passes_below_the_least_score_and_one_does_near_it() {
    let searches =
        [(8, 100, 10.0), (300, 1 << 23, 1e-3), (5000, 1 << 36, 1e-30), (40, 1 << 30, 1.0)];
    for matrix in &MATRICES {
        for &(open, extend, _) in matrix.rows {
            let scoring = protein(matrix.name, (open, extend));
            let statistics = Statistics::find(&scoring).unwrap();
            for (query, db, max) in searches {
                let passes = |score: i32| {
                    let shortest = (score as u64).div_ceil(scoring.highest as u64);
                    let longer = |len: &u64| (*len < 1 << 14).then(|| len + 1 + len / 6);
                    std::iter::successors(Some(shortest), longer)
                        .any(|target| statistics.evalue(score, query, target, db) <= max)
                };
                let least = statistics.min_score(query, db, max);
                let first = ((least - 16).max(1)..).find(|&score| passes(score)).unwrap();
                let case = format!("{} {open} {extend}, query {query}", matrix.name);
                assert!((least..least + 4).contains(&first), "{least}, not {first}: {case}");
            }
        }
    }
}

#[test]
fn the_least_dna_score_is_the_first_that_passes() {
    for bases in &BASES {
        for &(open, extend, _) in bases.rows {
            let gaps = (2 * open, (2.0 * extend) as i32);
            let statistics = dna(2 * bases.matched, -2 * bases.penalty, gaps).unwrap();
            let first = (1..).find(|&score| statistics.evalue(score, 150, 9, 1 << 22) <= 0.01);
            assert_eq!(Some(statistics.min_score(150, 1 << 22, 0.01)), first);
        }
    }
}
