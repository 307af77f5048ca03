//! Query i against target i.

use std::sync::Arc;

use swsieve_formats::{Batch, Column, Columns, Record, Sink, Source};
use swsieve_proto::{Kernel, Mode, Params, Side, Summary};

use crate::{
    ALPHABET_SAMPLE, Control, Error, Progress, Task,
    aligner::{
        Aligner,
        alignment::{Edges, End, Pair},
        check_scores,
        prune::Pruning,
    },
    check::reference,
    device::{
        Device, Scored,
        fleet::{Fleet, Order, Usage},
    },
    outlet::{Named, Outlet},
    params::{
        Rules,
        db_size::uncounted,
        encode::{check_target_alphabet, place},
        n_runs::WildcardWatch,
        query::{Queries, check_global_target},
    },
    reading::Reading,
    reversed::Reversed,
    schedule::{
        batcher::{Batcher, Work},
        control::Audience,
        cost::Size,
        pipeline::drive,
    },
    site::{Path, Rank, Site},
};

/// Pairs are handed out until they have this many letters, or cost this much.
const CHUNK_LETTERS: usize = 1 << 18;
const CHUNK_COST: u64 = 1 << 30;

/// Equally many queries and targets.
#[derive(Default)]
struct Chunk {
    sides: [Batch; 2],
    cells: u64,
    cost: u64,
}

/// One side's records, one at a time.
struct Cursor<'a> {
    source: &'a mut dyn Source,
    batch: Option<Batch>,
    next: usize,
}

impl<'a> Cursor<'a> {
    fn new(source: &'a mut dyn Source) -> Result<Self, Error> {
        Ok(Self { batch: source.whole_records(ALPHABET_SAMPLE)?, source, next: 0 })
    }

    /// The batch and the place of the next record.
    fn peek(&mut self) -> Result<Option<(&Batch, usize)>, Error> {
        while self.batch.as_ref().is_some_and(|batch| self.next == batch.len()) {
            (self.batch, self.next) = (self.source.whole_records(CHUNK_LETTERS)?, 0);
        }
        Ok(self.batch.as_ref().map(|batch| (batch, self.next)))
    }
}

fn next_chunk(
    [queries, targets]: &mut [Cursor<'_>; 2],
    strands: usize,
) -> Result<Option<Chunk>, Error> {
    let (mut chunk, mut letters) = (Chunk::default(), 0);
    while letters < CHUNK_LETTERS && chunk.cost < CHUNK_COST {
        let pair = match (queries.peek()?, targets.peek()?) {
            (Some(query), Some(target)) => [query, target],
            (None, None) => break,
            (Some((batch, record)), None) | (None, Some((batch, record))) => {
                return Err(Error::Input(format!(
                    "{} has no partner: align needs as many queries as targets; \
                     screen compares every query with every target",
                    place(batch, record)
                )));
            }
        };
        // A chunk has one name and one rule for wildcards on each side.
        let is_new_input = |(side, (batch, _)): (&Batch, (&Batch, usize))| {
            !side.is_empty() && (side.fastq != batch.fastq || side.origin != batch.origin)
        };
        if chunk.sides.iter().zip(pair).any(is_new_input) {
            break;
        }
        for (side, (batch, record)) in chunk.sides.iter_mut().zip(pair) {
            if side.is_empty() {
                side.origin = batch.origin.clone();
                (side.first_index, side.fastq) = (batch.first_index + record as u64, batch.fastq);
            }
            side.push(batch.record(record));
            side.describe(batch.description(record));
        }
        let [query_len, target_len] = pair.map(|(batch, record)| batch.range(record).len());
        letters += 1 + query_len + target_len;
        let (probes, target) = (Size::of(query_len).times(strands), Size::of(target_len));
        chunk.cells += target.cells(probes);
        chunk.cost += target.cost(probes);
        queries.next += 1;
        targets.next += 1;
    }
    Ok((letters > 0).then_some(chunk))
}

pub(crate) fn run(
    batcher: &Batcher<impl Work>,
    params: &Params,
    [queries, targets]: [&mut dyn Source; 2],
    sink: &mut dyn Sink,
    control: &Control,
    usage: &Usage,
) -> Result<Summary, Error> {
    let mut cursors = [Cursor::new(queries)?, Cursor::new(targets)?];
    let sample = cursors[0].batch.as_ref().map_or(&[][..], Batch::letters);
    let is_short = sample.len() < ALPHABET_SAMPLE;
    let mut rules = Rules::new(Task::Align, params, &sample[..sample.len().min(ALPHABET_SAMPLE)])?;
    rules.encode_with(batcher.fleet().cpu.simd);
    let rules = Arc::new(rules);
    batcher.fleet().accepts(&rules.scoring, rules.mode)?;
    if let Some(targets) = &cursors[1].batch {
        check_target_alphabet(params, &rules.scoring, cursors[0].batch.as_ref(), targets)?;
    }
    if rules.params.db_size.is_none() && Columns::any_chosen(params, &[Column::Evalue]) {
        return Err(uncounted("the column evalue"));
    }
    let wants_letters = sink.wants_letters() || rules.shows_letters();
    let mut outlet = Outlet::begin(&rules, sink)?;
    let (mut summary, mut asked) = (Summary::default(), 0);
    let checks_strand = params.strand.is_none() && rules.scoring.dna;
    let mut reversed = Reversed::default();
    let mut wildcards = WildcardWatch::new(&rules);

    let draw = || {
        control.check()?;
        let Some(chunk) = next_chunk(&mut cursors, rules.strand_count())? else { return Ok(None) };
        wildcards.look(&chunk.sides[0], 0..chunk.sides[0].len());
        // The letters as read, in the chunk and encoded, and each record's share of a site.
        let bytes = |side: &Batch| 3 * side.letters().len() + 256 * side.len();
        let input = control.holding().and(chunk.sides.iter().map(bytes).sum())?;
        let (rules, control) = (rules.clone(), control.clone());
        asked += chunk.cost;
        let ticket = batcher.spawn(asked, move |fleet| {
            control.check()?;
            let audience = Audience(&[control]);
            let (sites, used) = loop {
                let used = Usage::default();
                match align_chunk(fleet, &rules, &chunk.sides, wants_letters, audience, &used) {
                    Ok(sites) => break (sites, used),
                    Err(error) => fleet.blame(&used, error)?,
                }
            };
            let checked = if checks_strand { &sites[..] } else { &[] };
            let reversed = Reversed::among(&rules, &chunk.sides, checked)?;
            Ok((sites, chunk, used, reversed))
        });
        Ok(Some(ticket.with(input)))
    };
    let collect = |(sites, chunk, used, more_reversed): (Vec<Site>, Chunk, Usage, Reversed)| {
        reversed.add(more_reversed);
        let pairs = sites.len() as u64;
        for site in sites {
            let [query, target] = chunk.sides.each_ref().map(|side| {
                let record @ Record { letters, .. } = side.record(site.query);
                Named {
                    record,
                    description: side.description(site.query),
                    index: side.first_index + site.query as u64,
                    len: letters.len() as u64,
                }
            });
            outlet.give(site, None, query, target)?;
        }
        usage.add(&used);
        usage.fill(chunk.cells);
        batcher.count(chunk.cells, pairs);
        control.advance(Progress { records: pairs, cells: chunk.cells, hits: pairs });
        summary.cells += chunk.cells;
        Ok(outlet.sink.streamed(&chunk.sides[1])?)
    };
    drive(if is_short { 0 } else { batcher.depth() }, control, draw, collect)?;

    (summary.queries, summary.targets, summary.hits) = (outlet.hits, outlet.hits, outlet.hits);
    summary.warnings =
        cursors.iter_mut().flat_map(|cursor| cursor.source.take_warnings()).collect();
    summary.warnings.extend(reversed.warning());
    summary.warnings.extend(wildcards.warning());
    summary.params = rules.params.clone();
    Ok(summary)
}

/// One site for each pair of records.
pub(crate) fn align_chunk(
    fleet: &Fleet,
    rules: &Rules,
    [query_batch, targets]: &[Batch; 2],
    wants_letters: bool,
    audience: Audience<'_>,
    usage: &Usage,
) -> Result<Vec<Site>, Error> {
    let scoring = &rules.scoring;
    let queries = Queries::new(rules, &[(query_batch, 0..targets.len())])?;
    let mut codes = Vec::new();
    rules.encode_targets(targets, 0..targets.len(), &mut codes)?;
    let translation = rules.translation_of(Side::Targets);
    let frames = translation.map(|translation| translation.read_each(targets, &codes));
    let (readings, mut pairs) = (readings(rules), Vec::new());
    for record in 0..targets.len() {
        let target = &codes[targets.range(record)];
        if rules.mode == Mode::Global {
            check_global_target(rules, targets, record, target.len() as u64)?;
        }
        for &reading in readings {
            let target = frames.as_ref().map_or(target, |frames| &frames[pairs.len()]);
            let query = queries.codes(record, reading);
            pairs.push(Pair { query, target, edges: Edges::of(rules.mode) });
        }
    }

    // Traceback scores each pair on the CPU anyway, so a device runs first only if the user has
    // named it or its kernel.
    if rules.params.no_traceback {
        fleet.expect(cells_of(&pairs));
    }
    let on_device = (rules.params.no_traceback && fleet.working_gpus() > 0)
        || !fleet.may_use_cpu()
        || !matches!(fleet.kernel, Kernel::Auto);
    let scores =
        on_device.then(|| device_scores(fleet, rules, &pairs, audience, usage)).transpose()?;
    let pruning = Pruning { prune: fleet.prune, usage: (!on_device).then_some(usage) };
    let aligner = Aligner { scoring, simd: fleet.cpu.simd, audience, pruning };
    // A strand that is sure to lose has no end, unless there is a device's score to check.
    let ends = || match readings.len() {
        strands if strands == 1 || on_device => {
            Ok(aligner.ends(&pairs)?.into_iter().map(Some).collect())
        }
        strands => aligner.best_ends(&pairs, strands),
    };
    let score_of = |end: &Option<End>| end.map_or(i32::MIN, |end| end.score);
    let site = |pair: usize, score: i32| {
        let (record, strand) = (pair / readings.len(), pair % readings.len());
        Site { query: record, target: record, strand: readings[strand], score, path: None }
    };
    if scores.is_none() {
        usage.note::<()>("cpu", Scored { results: Vec::new(), kernel: Kernel::Wordwise });
    }
    if rules.params.no_traceback {
        let scores = match scores {
            Some(scores) => scores,
            None => ends()?.iter().map(score_of).collect(),
        };
        let chosen = better_strands(rules, &pairs, |pair| scores[pair]);
        return Ok(chosen.into_iter().map(|pair| site(pair, scores[pair])).collect());
    }

    let scores = scores.unwrap_or_default();
    let (chosen, alignments) = if readings.len() == 1 {
        let alignments = aligner.align(&pairs, None)?;
        check_scores(&scores, alignments.iter().map(|path| path.end))?;
        ((0..pairs.len()).collect(), alignments)
    } else {
        let ends = ends()?;
        check_scores(&scores, ends.iter().flatten().copied())?;
        let chosen = better_strands(rules, &pairs, |pair| score_of(&ends[pair]));
        let (pairs, ends): (Vec<_>, Vec<End>) =
            chosen.iter().filter_map(|&pair| Some((pairs[pair], ends[pair]?))).unzip();
        if ends.len() < chosen.len() {
            return Err(Error::Internal("a pair scored less than a path through it".into()));
        }
        (chosen, aligner.trace(&pairs, &ends)?)
    };
    let sites = chosen.into_iter().zip(alignments).map(|(pair, alignment)| {
        let mut site = site(pair, alignment.end.score);
        if !alignment.runs.is_empty() {
            let mut path = Path::new(&alignment, site.strand, queries.len_of(site.query), 0);
            let letters = targets.record(site.target).letters;
            let columns = alignment.target_start..alignment.end.target_end;
            let aligned = site.strand.of_target().letters(columns, letters.len());
            (path.target_start, path.target_end) = (aligned.start as u64, aligned.end as u64);
            if wants_letters {
                path.letters = letters[aligned].to_vec();
            }
            site.path = Some(path);
        }
        site
    });
    Ok(sites.collect())
}

/// The ways in which each pair of records is read.
fn readings(rules: &Rules) -> &'static [Reading] {
    rules.translation.as_ref().map_or(rules.strands, |translation| translation.frames)
}

/// For each record, the pair with its best score. A query's frame with no codon comes last.
fn better_strands(rules: &Rules, pairs: &[Pair<'_>], score: impl Fn(usize) -> i32) -> Vec<usize> {
    let (readings, strands) = (readings(rules), readings(rules).len());
    let rank = |&pair: &usize| {
        (pairs[pair].query.is_empty(), Rank::of(score(pair), readings[pair % strands]))
    };
    let better = |first: usize| (first..first + strands).min_by_key(rank);
    (0..pairs.len()).step_by(strands).filter_map(better).collect()
}

fn cells_of(pairs: &[Pair<'_>]) -> usize {
    let cells = pairs.iter().map(|pair| pair.query.len().saturating_mul(pair.target.len()));
    cells.fold(0, usize::saturating_add)
}

fn device_scores(
    fleet: &Fleet,
    rules: &Rules,
    pairs: &[Pair<'_>],
    audience: Audience<'_>,
    usage: &Usage,
) -> Result<Vec<i32>, Error> {
    let has_cells = |pair: &Pair<'_>| !pair.query.is_empty() && !pair.target.is_empty();
    let full: Vec<Pair<'_>> = pairs.iter().copied().filter(has_cells).collect();
    let score = |device: &dyn Device| {
        let pruning = Pruning { prune: fleet.prune, usage: Some(usage) };
        device.score_pairs(&rules.scoring, rules.mode, fleet.kernel, &full, audience, pruning)
    };
    let scores = if full.is_empty() {
        Vec::new()
    } else {
        let (scoring, cells) = (&rules.scoring, cells_of(&full));
        fleet.run(Order { scoring, mode: rules.mode, cells, usage, audience }, score)?
    };
    let mut scores = scores.into_iter();
    let score = |pair| {
        if has_cells(pair) {
            scores.next()
        } else {
            Some(reference::end(&rules.scoring, pair).score)
        }
    };
    let scores: Option<Vec<i32>> = pairs.iter().map(score).collect();
    scores.ok_or_else(|| Error::Internal("a device scored too few pairs".into()))
}
