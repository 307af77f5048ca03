//! `translate`, `mask`, `all_pairs` and `min_target_coverage`: their rules for the oracle, and runs
//! that use them.

use std::{cmp::Reverse, ops::Range};

use rand::Rng;
use swsieve_formats::{GeneticCode, Record};
use swsieve_proto::{Alphabet, Hit, Kernel, Mask, Mode, Params, Side, Strand, Strands};

use super::{Run, batch, check_runs, options};
use crate::{
    Options,
    aligner::alignment::{Edges, Pair},
    check::{
        cases::{Cases, encoded},
        reference,
    },
    params::{Rules, mask::low_complexity, share_of},
};

/// A query's letters, with an unknown one in the place of each that is masked.
pub(super) fn masked(rules: &Rules, letters: &[u8]) -> Vec<u8> {
    let (dna, mask) = (rules.scoring.dna, rules.params.mask.unwrap_or_default());
    let low = if mask == Mask::LowComplexity { low_complexity(letters, dna) } else { Vec::new() };
    let shown = |(at, &letter): (usize, &u8)| match letter {
        b'a'..=b'z' if mask == Mask::Lowercase => [b'X', b'.'][usize::from(dna)],
        _ if low.iter().any(|low| low.contains(&at)) => [b'X', b'.'][usize::from(dna)],
        _ => letter,
    };
    letters.iter().enumerate().map(shown).collect()
}

/// Orders a pair's alignments of equal score: by frame, then by where they end as they are read.
pub(super) fn order_in_pair(params: &Params, hit: &Hit) -> (Strand, Option<i8>, i64) {
    let end = match (params.translate, hit.strand) {
        (Some(Side::Targets), Strand::Reverse) => -(hit.target_start.unwrap() as i64),
        _ => hit.target_end.unwrap() as i64,
    };
    (hit.strand, hit.frame.map(i8::abs), end)
}

fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    let complement = |base: &u8| {
        let at = b"ACGTUacgtu".iter().position(|own| own == base);
        at.map_or(b'N', |at| b"TGCAAtgcaa"[at])
    };
    bases.iter().rev().map(complement).collect()
}

/// Letters as they are aligned, each with the letters as given that it stands for.
type Read = Vec<(u8, Range<usize>)>;

fn as_given(letters: &[u8]) -> Read {
    letters.iter().enumerate().map(|(at, &letter)| (letter, at..at + 1)).collect()
}

fn in_frame(code: &GeneticCode, bases: &[u8], frame: i8) -> Read {
    let (len, strand) =
        (bases.len(), if frame > 0 { bases.to_vec() } else { reverse_complement(bases) });
    let starts = (frame.unsigned_abs() as usize - 1..len.saturating_sub(2)).step_by(3);
    let codon = |at: usize| {
        let place = if frame > 0 { at..at + 3 } else { len - at - 3..len - at };
        (code.amino_acid([strand[at], strand[at + 1], strand[at + 2]]), place)
    };
    starts.map(codon).collect()
}

fn letters(read: &Read) -> Vec<u8> {
    read.iter().map(|(letter, _)| *letter).collect()
}

fn covered(read: &[(u8, Range<usize>)]) -> (Option<u64>, Option<u64>) {
    let places = read.iter().map(|(_, place)| place);
    (places.clone().map(|at| at.start as u64).min(), places.map(|at| at.end as u64).max())
}

/// A pair of which one side is translated.
pub(super) struct Translated<'a> {
    rules: &'a Rules,
    named: Hit,
    /// Each frame with its query, the query's codes, and its target.
    frames: Vec<(i8, Read, Vec<u8>, Read)>,
}

impl<'a> Translated<'a> {
    pub fn new(rules: &'a Rules, [query, target]: [(u64, Record<'_>); 2]) -> Self {
        let (params, mut named) = (&rules.params, Hit::default());
        (named.query_index, named.query) = (query.0, query.1.id.into());
        (named.target_index, named.target) = (target.0, target.1.id.into());
        let (query, target) = (query.1.letters, target.1.letters);
        (named.query_len, named.target_len) = (query.len() as u64, target.len() as u64);
        let code = GeneticCode::numbered(params.genetic_code.unwrap()).unwrap();
        let frames = match params.strand.unwrap() {
            Strands::Forward => &[1, 2, 3][..],
            Strands::Reverse => &[-1, -2, -3],
            _ => &[1, 2, 3, -1, -2, -3],
        };
        let read = |&frame: &i8| {
            let (query, target) = if params.translate == Some(Side::Targets) {
                (as_given(query), in_frame(&code, target, frame))
            } else if params.mask == Some(Mask::Lowercase) {
                (in_frame(&code, &masked(rules, query), frame), as_given(target))
            } else {
                (in_frame(&code, query, frame), as_given(target))
            };
            let codes =
                encoded(rules.scoring.query_encoding(false), &masked(rules, &letters(&query)));
            (frame, query, codes, target)
        };
        Self {
            rules,
            named,
            frames: frames.iter().map(read).filter(|one| !one.1.is_empty()).collect(),
        }
    }

    fn best(&self, parts: &[(usize, usize)]) -> Option<Hit> {
        let (scoring, mut hits) = (&self.rules.scoring, Vec::new());
        for (frame, query, codes, target) in &self.frames {
            let mut parts = parts.to_vec();
            if *frame < 0 && self.rules.params.translate == Some(Side::Targets) {
                parts.reverse();
            }
            for (start, end) in parts {
                let within = |(_, at): &&(u8, Range<usize>)| start <= at.start && at.end <= end;
                let part: Read = target.iter().filter(within).cloned().collect();
                let target = &encoded(&scoring.target_encoding, &letters(&part));
                let pair = Pair { query: codes, target, edges: Edges::of(self.rules.mode) };
                let path = reference::trace(scoring, &pair, reference::end(scoring, &pair));
                let mut hit = self.named.clone();
                hit.strand = if *frame > 0 { Strand::Forward } else { Strand::Reverse };
                (hit.frame, hit.score) =
                    (Some(*frame), path.end.score + self.rules.bonus(codes.len()));
                hit.edits = self.rules.edits.map(|_| path.end.score.unsigned_abs());
                (hit.query_start, hit.query_end) =
                    covered(&query[path.query_start..path.end.query_end]);
                (hit.target_start, hit.target_end) =
                    covered(&part[path.target_start..path.end.target_end]);
                (hit.identity, hit.cigar) = (Some(path.identity()), Some(path.cigar()));
                hits.push(hit);
            }
        }
        hits.into_iter().min_by_key(|hit| Reverse(hit.score))
    }

    pub fn score(&self, parts: &[(usize, usize)]) -> Option<i32> {
        self.best(parts).map(|hit| hit.score)
    }

    pub fn sites(&self, parts: &[(usize, usize)]) -> Vec<Hit> {
        let Rules { params, scoring, statistics, mode, .. } = self.rules;
        let Some(best) = self.best(parts) else { return Vec::new() };
        let queries = self.frames.iter().map(|frame| &frame.2);
        let perfect = queries.clone().map(|codes| scoring.best_possible(codes)).max().unwrap();
        let unaligned = self.rules.bonus(best.query_len as usize)
            - scoring.gap_cost(queries.map(Vec::len).min().unwrap()) as i32;
        let (score, lengths) = (best.score, (best.query_len, best.target_len));
        let passes = score > if *mode == Mode::Local { 0 } else { unaligned }
            && params.max_edits.zip(best.edits).is_none_or(|(most, edits)| {
                f64::from(edits) <= if most < 1.0 { most * best.query_len as f64 } else { most }
            })
            && params.min_score.is_none_or(|least| score >= least)
            && params
                .min_fraction
                .is_none_or(|share| score >= share_of(share, perfect as u64) as i32)
            && params.max_evalue.is_none_or(|most| {
                statistics.unwrap().evalue(score, lengths.0, lengths.1, params.db_size.unwrap())
                    <= most
            });
        if !passes || !params.all_hits {
            return passes.then_some(best).into_iter().collect();
        }
        let (start, end) = (best.target_start.unwrap() as usize, best.target_end.unwrap() as usize);
        let left: Vec<_> =
            parts.iter().map(|&(from, to)| (from.min(start), to.min(start))).collect();
        let right: Vec<_> = parts.iter().map(|&(from, to)| (from.max(end), to.max(end))).collect();
        [self.sites(&left), vec![best], self.sites(&right)].concat()
    }
}

/// Bases in which short units repeat, so that frames and strands often tie.
fn dna(cases: &mut Cases, length: usize) -> Vec<u8> {
    let kinds = cases.pick(&[&b"ACGT"[..], b"AT", b"AAT", b"ACGTACGTacguNR."]);
    let mut bases = Vec::new();
    while bases.len() < length {
        let unit: Vec<u8> = (0..cases.length(5)).map(|_| cases.pick(kinds)).collect();
        bases.extend(unit.repeat(cases.pick(&[1, 1, 1, 2, 9])));
    }
    bases[..length].to_vec()
}

/// Pieces of frames of the DNA, with a few edits.
fn protein(cases: &mut Cases, code: &GeneticCode, dna: &[Vec<u8>], length: usize) -> Vec<u8> {
    let mut protein = Vec::new();
    while protein.len() < length {
        let bases = &dna[cases.length(dna.len()) - 1];
        let frame = letters(&in_frame(code, bases, cases.pick(&[1, 2, 3, -1, -2, -3])));
        let (start, count) = (cases.length(frame.len() + 1) - 1, cases.length(20));
        protein.extend(frame.into_iter().skip(start).take(count));
        protein.push(cases.pick(b"KFlw*X"));
    }
    protein[..length].to_vec()
}

fn sometimes<T>(cases: &mut Cases, value: T) -> Option<T> {
    cases.rng.random_bool(0.15).then_some(value)
}

impl Run {
    fn translated(cases: &mut Cases) -> Self {
        let mut params = Params::default();
        let side = cases.pick(&[Side::Targets, Side::Targets, Side::Queries]);
        (params.translate, params.genetic_code) = (Some(side), Some(cases.pick(&[1, 2, 4])));
        params.alphabet = Some(Alphabet::Protein);
        (params.gap_open, params.gap_extend) = cases.pick(&[(None, None), (Some(2), Some(3))]);
        params.mode = Some(cases.pick(&[Mode::Local, Mode::Local, Mode::Infix]));
        params.strand = cases.pick(&[None, None, Some(Strands::Forward), Some(Strands::Reverse)]);
        params.stream = sometimes(cases, Side::Queries);
        (params.all_hits, params.best) = (cases.rng.random(), cases.rng.random_bool(0.2));
        params.no_traceback = cases.rng.random_bool(0.1);
        params.top = cases.pick(&[None, None, None, Some(1), Some(4)]);
        params.min_score = Some(cases.pick(&[-15, 0, 10, 18]));
        let has_evalues = params.gap_open.is_none() && params.mode == Some(Mode::Local);
        params.max_evalue = sometimes(cases, 10.0).filter(|_| has_evalues);
        params.db_size = params.max_evalue.map(|_| 1000);
        (params.min_fraction, params.ends) = (sometimes(cases, 0.4), sometimes(cases, 40));
        (params.min_identity, params.min_coverage) = (sometimes(cases, 0.8), sometimes(cases, 0.4));
        params.min_target_coverage = sometimes(cases, 0.1);
        params.mask = sometimes(cases, Mask::Lowercase).or(sometimes(cases, Mask::LowComplexity));

        let counts_edits = side == Side::Targets && params.mode == Some(Mode::Infix);
        if counts_edits && params.gap_open.is_none() && cases.rng.random() {
            params.max_edits = Some(cases.pick(&[0.0, 0.3, 2.0]));
            (params.min_score, params.min_fraction) = (None, None);
        }

        let code = GeneticCode::numbered(params.genetic_code.unwrap()).unwrap();
        let longest = match side {
            Side::Targets => [cases.pick(&[12, 90, 700, 700]), 12],
            _ => [cases.pick(&[8, 50, 50]), cases.pick(&[20, 200])],
        };
        let [bases, amino_acids] = longest.map(|most| {
            let count = cases.length(3);
            (0..count).map(|_| cases.rng.random_range(0..=most)).collect::<Vec<_>>()
        });
        let dna: Vec<_> = bases.into_iter().map(|length| dna(cases, length)).collect();
        let proteins: Vec<_> =
            amino_acids.into_iter().map(|length| protein(cases, &code, &dna, length)).collect();
        let (queries, targets) =
            if side == Side::Targets { (proteins, dna) } else { (dna, proteins) };
        Self { params, queries: batch(&queries), targets: batch(&targets) }
    }

    /// Any scoring and mode, often on one set.
    fn masked_or_paired(cases: &mut Cases) -> Self {
        let mut run = Self::random(cases);
        let params = &mut run.params;
        params.min_target_coverage = cases.pick(&[None, Some(0.05), Some(0.5)]);
        params.mask = cases.pick(&[None, Some(Mask::Lowercase), Some(Mask::LowComplexity)]);
        if Rules::new(crate::Task::Screen, params, b"").is_err() {
            params.mask = None;
        }
        params.all_pairs = !params.best && cases.rng.random();
        if params.all_pairs {
            let records = run.queries.records().chain(run.targets.records()).take(12);
            let set: Vec<_> =
                records.map(|one| one.letters[..one.letters.len().min(60)].to_vec()).collect();
            (run.queries, run.targets) = (batch(&set), batch(&set));
        }
        run
    }
}

/// Gives how many hits were compared, of translated runs and of the others.
pub(crate) fn check_protein_screens(options: Options, seeds: Range<u64>) -> [usize; 2] {
    [Run::translated, Run::masked_or_paired]
        .map(|draw| check_runs(options.clone(), seeds.clone(), draw))
}

#[test]
fn translated_masked_and_paired_screens_equal_the_oracle() {
    let compared = check_protein_screens(options(Kernel::Auto, 2), 0..400);
    assert!(compared.iter().all(|&hits| hits > 1000), "{compared:?}");
}
