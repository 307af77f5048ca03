//! The sieve's windows against the plain matrix, on targets that hold each bound's worst cases.

use std::{collections::BTreeSet, ops::Range};

use rand::{Rng, seq::SliceRandom};
use swsieve_proto::Params;

use super::{grams::Basis, method::Method, pieces::Cutting, *};
use crate::{
    Task,
    aligner::alignment::{Edges, Pair},
    check::{
        cases::{Cases, MODES, encoded},
        reference,
    },
    params::Rules,
};

/// Prunes one unit more than a bound allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Budget,
    Count(Basis),
    Slack,
}

/// A copy of a query with edits where they do the bounds most harm: evenly spread, next to where
/// pieces meet, at the ends, or in one long gap.
pub(crate) fn planted(cases: &mut Cases, query: &[u8]) -> Vec<u8> {
    let (len, edits) = (query.len(), cases.pick(&[0, 1, 1, 2, 2, 3, 3, 4, 6]));
    let shift = cases.pick(&[0, 0, 1, 2]);
    let mut places: Vec<usize> = match cases.rng.random_range(0..5) {
        0 | 1 => (1..=edits).map(|edit| (edit * len / (edits + 1)).saturating_sub(shift)).collect(),
        2 => (0..edits).map(|edit| (2 * edit + 1) * len / (2 * edits)).collect(),
        3 => (0..edits)
            .map(|edit| (cases.pick(&[len / 2, len / 3, 0, len]) + edit).saturating_sub(edits / 2))
            .collect(),
        _ => (0..edits).map(|_| cases.rng.random_range(..=len)).collect(),
    };
    places.sort_unstable();
    let (mut copy, kinds) =
        (query.to_vec(), [(1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 0), (0, 3)]);
    let (kind, is_mixed) = (cases.pick(&kinds), cases.rng.random());
    for place in places.into_iter().rev() {
        let (dropped, added) = if is_mixed { cases.pick(&kinds) } else { kind };
        let range = place.min(copy.len())..(place + dropped).min(copy.len());
        let mut other = cases.letters(added + 6);
        other.sort_by_key(|letter| copy[range.clone()].contains(letter));
        copy.splice(range, other.into_iter().take(added));
    }
    let (head, tail) = (cases.pick(&[0, 0, 0, 0, 1, 3]), cases.pick(&[0, 0, 0, 0, 1, 3]));
    copy.get(head..copy.len().saturating_sub(tail)).unwrap_or_default().to_vec()
}

/// Copies of the queries, some at its very ends, between random letters and repeats.
pub(crate) fn planted_target(cases: &mut Cases, queries: &[Vec<u8>], copies: usize) -> Vec<u8> {
    let mut pieces = Vec::new();
    for _ in 0..copies {
        let (query, filler) = (cases.rng.random_range(..queries.len()), cases.pick(&[0, 2, 30]));
        let unit = cases.pick(&[1, 2, 30]);
        pieces.extend([planted(cases, &queries[query]), cases.letters(unit).repeat(filler / unit)]);
    }
    pieces.shuffle(&mut cases.rng);
    pieces.concat()
}

struct Case {
    rules: Rules,
    queries: Vec<(Vec<u8>, i32)>,
    codes: Vec<u8>,
    parts: Vec<Range<usize>>,
}

impl Case {
    fn new(cases: &mut Cases) -> Self {
        let mut params = cases.params();
        if cases.rng.random_bool(0.2) {
            params.alphabet = Rules::new(Task::Align, &params, b"").unwrap().params.alphabet;
            let alphabet = params.alphabet;
            params = Params::default();
            (params.alphabet, params.max_edits) = (alphabet, Some(1.0));
        } else {
            params.mode = Some(cases.pick(&MODES));
        }
        (params.top, params.min_identity) =
            (Some(1), cases.pick(&[None, Some(0.8), Some(0.9), Some(1.0)]));
        params.min_coverage = cases.pick(&[None, None, Some(0.6)]);
        let rules = Rules::new(Task::Screen, &params, b"").unwrap();
        let longest = cases.pick(&[14, 30, 30, 70]);
        let lengths: Vec<_> =
            (0..4).map(|_| cases.rng.random_range(longest / 3..=longest)).collect();
        let letters: Vec<_> = lengths.into_iter().map(|length| cases.letters(length)).collect();
        let (mut codes, mut parts) = (Vec::new(), Vec::new());
        for _ in 0..12 {
            let copies = if rules.mode == Mode::Global { 1 } else { cases.pick(&[1, 1, 2]) };
            let target =
                encoded(&rules.scoring.target_encoding, &planted_target(cases, &letters, copies));
            parts.extend((!target.is_empty()).then_some(codes.len()..codes.len() + target.len()));
            codes.extend(target);
        }
        let mut case = Self { rules, queries: Vec::new(), codes, parts };
        // Thresholds at, and one above, the score of one of the best targets.
        for letters in letters {
            let query = encoded(case.rules.scoring.query_encoding(false), &letters);
            let score = |part| reference::end(&case.rules.scoring, &case.pair(&query, part)).score;
            let mut scores: Vec<_> = case.parts.iter().map(score).collect();
            scores.sort_unstable_by(|a, b| b.cmp(a));
            let score =
                scores.get(cases.pick(&[0, 1, 1, 2, 3])).unwrap_or(&0) + cases.pick(&[0, 0, 0, 1]);
            let least = case.rules.least_rival(letters.len()) - case.rules.bonus(letters.len());
            case.queries
                .push((query, score.max(least + i32::from(case.rules.mode == Mode::Infix))));
        }
        case
    }

    fn pair<'a>(&'a self, query: &'a [u8], part: &Range<usize>) -> Pair<'a> {
        Pair { query, target: &self.codes[part.clone()], edges: Edges::of(self.rules.mode) }
    }

    /// How many wanted alignments the windows hold, or one that they miss.
    fn check(&self, sifted: &Sifted) -> Result<usize, String> {
        let (scoring, mut held) = (&self.rules.scoring, 0);
        for (place, (query, threshold)) in (0..).zip(&self.queries) {
            let own: Vec<_> =
                sifted.windows.iter().filter(|window| window.query == place).collect();
            for part in self.parts.iter().filter(|_| !sifted.refused.contains(&place)) {
                let (pair, mut ends) = (self.pair(query, part), Vec::new());
                reference::column_ends(scoring, &pair, |end| {
                    ends.extend((end.score >= *threshold).then_some(end))
                });
                // Most are so far inside a window that their paths need not be known.
                ends.retain(|end| {
                    let (span, end) = (scoring.span(query, end.score), part.start + end.target_end);
                    let start = end.saturating_sub(span).max(part.start);
                    let is_inside = self.rules.mode != Mode::Global
                        && own
                            .iter()
                            .any(|window| window.codes.start <= start && end <= window.codes.end);
                    held += usize::from(is_inside);
                    !is_inside
                });
                for path in ends.into_iter().map(|end| reference::trace(scoring, &pair, end)) {
                    let site = crate::site::Path::new(
                        &path,
                        Default::default(),
                        query.len(),
                        part.start as u64,
                    );
                    let (start, end) = (site.target_start as usize, site.target_end as usize);
                    let is_wanted = self.rules.keeps_path(Some(&site), query.len() as u64);
                    if start == end || !is_wanted {
                        continue;
                    } else if !own
                        .iter()
                        .any(|window| window.codes.start <= start && end <= window.codes.end)
                    {
                        return Err(format!(
                            "query {place} lost {start}..{end}, {}; {:?}",
                            site.cigar, self.rules.params
                        ));
                    }
                    held += 1;
                }
            }
        }
        Ok(held)
    }
}

#[derive(Debug, Default)]
struct Tally {
    held: usize,
    kinds: BTreeSet<&'static str>,
}

/// Sifts each seed's case by a random method, through a table and through an index.
fn sift(seeds: Range<u64>, simd: Simd, fault: Option<Fault>) -> Result<Tally, String> {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut cases = Cases::new(seed);
        let mut case = Case::new(&mut cases);
        let basis = if case.rules.params.min_identity.is_some() && cases.rng.random() {
            Basis::Identity
        } else {
            Basis::Score
        };
        if basis == Basis::Score {
            (case.rules.params.min_identity, case.rules.params.min_coverage) = (None, None);
        }
        let prices = Prices { cell: 0.01, lanes: 64.0, is_forced: true, most_entries: 1 << 12 };
        let mut sieve =
            Sieve::new(&case.rules.scoring, case.rules.mode, prices, simd, Audience::default());
        (sieve.identity, sieve.fault) = (Identity::of(&case.rules), fault);
        let lengths = case.parts.iter().map(Range::len);
        let (letters, longest) = (lengths.clone().sum(), lengths.max().unwrap_or(0));
        let targets = Targets { codes: &case.codes, parts: &case.parts, letters, longest };
        let probes = || {
            Probes::new(&sieve, 1, case.queries.iter().map(|(codes, least)| (&codes[..], *least)))
        };

        let word = cases.rng.random_range(2..=sieve.letters.longest_word().min(9));
        let (by_pieces, all) = (basis == Basis::Score && cases.rng.random_bool(0.7), probes());
        let methods = (0..case.queries.len()).map(|query| all.shape(query)).map(|shape| {
            let most = (shape.loss as usize).wrapping_add(1).clamp(1, shape.len as usize / 3 + 1);
            let cutting = Cutting {
                count: most.min(cases.pick(&[1, 2, 2, 3, 4, 9, 99])),
                longer: cases.pick(&[0, 0, 2]),
            };
            let method = match shape.loss {
                ..0 => Method::Nothing,
                _ if by_pieces => Method::Pieces(cutting),
                _ => Method::Grams {
                    letters: word,
                    basis,
                    least: sieve.least_intact(shape, word, basis),
                },
            };
            (shape, method)
        });
        let plan = TablePlan { letters: word, methods: methods.collect() };
        let by_table = Tables::new(&sieve, probes(), std::slice::from_ref(&plan), 1e6)
            .unwrap()
            .sift(&sieve, targets);
        let spelling = sieve
            .letters
            .spelling((word + cases.pick(&[0, 0, 1])).min(18 / sieve.letters.bits as usize));
        let mut siftings = vec![by_table];
        if spelling.letters >= word {
            let index = WordIndex::new(&sieve, spelling, &case.codes).unwrap();
            siftings.push(index.sift(
                &sieve,
                &all,
                &lookup::IndexPlan { methods: plan.methods, price: 0.0 },
                targets,
            ));
        }
        for (sifted, way) in
            siftings.iter().zip([["table", "table grams"], ["index", "index grams"]])
        {
            let held =
                case.check(sifted).map_err(|miss| format!("seed {seed}, {way:?}: {miss}"))?;
            tally.held += held;
            tally.kinds.extend((held > 0).then_some(way[usize::from(!by_pieces)]));
            tally.kinds.extend((held > 0 && basis == Basis::Identity).then_some("identity"));
        }
    }
    Ok(tally)
}

#[test]
fn windows_hold_every_wanted_alignment_on_each_instruction_set() {
    for (start, simd) in (0..).step_by(1000).zip(Simd::available()) {
        let tally = sift(start..start + 250, simd, None).unwrap();
        assert!(tally.held > 1000 && tally.kinds.len() == 5, "{tally:?}");
    }
}

#[test]
fn one_unit_more_than_any_bound_allows_loses_a_hit() {
    for fault in
        [Fault::Budget, Fault::Count(Basis::Score), Fault::Count(Basis::Identity), Fault::Slack]
    {
        assert!(sift(0..3000, Simd::best(), Some(fault)).is_err(), "{fault:?}");
    }
}
