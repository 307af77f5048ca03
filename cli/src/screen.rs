//! `swsieve screen`: every query against every target.

use std::{io, path::PathBuf, sync::Arc};

use swsieve_engine::{Set, default_db_size};
use swsieve_formats::{Batch, Encoder, Keep, Source, StreamedReads, Writer, WriterOptions};
use swsieve_proto::{Format, Side};

use crate::{
    binning::{Binner, BinningArgs},
    failure::Failure,
    input::{self, Input},
    output::Output,
    paired::Paired,
    run::{Run, RunArgs},
};

const EXAMPLES: &str = "\
Give at least one of --min-score, --min-fraction, --max-evalue and --top.

Examples:
  swsieve screen -q adapters.fa reads.fq.gz --min-score 30
  swsieve screen -q GTGYCAGCMGCCGCGGTAA genome.fa --mode infix --all-hits --min-fraction 0.8
  swsieve screen -q proteins.fa database.fa --top 10 --max-evalue 1e-3 --mask low_complexity
  swsieve screen -q proteins.fa genome.fa --translate targets --all-hits --max-evalue 1e-10
  swsieve screen --self proteins.fa --max-evalue 1e-5 --min-identity 0.5";

/// The arguments of `swsieve screen`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What to search for: a file, - for standard input, a sequence, or with --server set:NAME.
    /// Given twice, the two files of mates for --paired --stream queries
    #[arg(short, long, required_unless_present = "all_pairs", conflicts_with = "all_pairs")]
    queries: Vec<PathBuf>,

    /// What to search in, likewise; several are read as one
    #[arg(required = true)]
    targets: Vec<PathBuf>,

    #[command(flatten)]
    run: RunArgs,

    /// In SAM, also write the queries that have no hit
    #[arg(long, help_heading = "Output")]
    keep_unmapped: bool,

    #[command(flatten)]
    binning: BinningArgs,
}

/// Screens the targets, and writes the hits and the binned records.
pub fn run(args: Args) -> Result<(), Failure> {
    let side = args.run.params.stream.unwrap_or_default();
    let streamed = if side == Side::Queries { &args.queries } else { &args.targets };
    args.binning.check(side, streamed.len())?;
    if args.queries.len() > 1 && !(args.binning.paired && side == Side::Queries) {
        return Err(Failure::usage(
            "--queries is given more than once only for mates, with --paired --stream queries",
        ));
    }
    if args.queries.is_empty() {
        return run_all_pairs(args);
    }
    let options = args.run.read_options();
    let queries = Input::find_all(&args.queries, Side::Queries, &options)?;
    let targets = Input::find_all(&args.targets, Side::Targets, &options)?;
    let mut run = Run::start(args.run, options, queries.iter().chain(&targets))?;
    let progress = run.report.progress.clone();
    run.runner.name_sets(input::only_set(&queries), input::only_set(&targets));

    let mut sides = [(&queries[..], run.keep_of_queries()), (&targets[..], run.keep_of_targets())];
    if side == Side::Queries {
        sides.reverse();
    }
    let [(held, keep_of_held), (streamed, keep)] = sides;
    let stored = args.binning.stored_form(streamed.len())?;
    // Stored targets may be a genome, of which most formats show nothing that a hit does not hold.
    let stay_on_server = input::only_set(&targets).is_some()
        && side == Side::Queries
        && !matches!(run.hits.format(), Format::Sam | Format::Pretty);
    let held =
        if stay_on_server { Set::new(Batch::default()) } else { hold(held, keep_of_held, &run)? };

    let references = (side == Side::Queries).then(|| held.batch());
    let mut hits = open_hits(&mut run, references, args.binning.paired, args.keep_unmapped)?;
    let mut binner =
        Binner::new(&args.binning, &run.params, held.batch(), &mut run.outputs, &mut hits)?;
    run.outputs.guard();
    if run.lacks_db_size() {
        let letters = match references {
            _ if input::only_set(&targets).is_some() => input::count_letters(&targets, &progress)?,
            Some(targets) => targets.letters().len() as u64,
            None => {
                rehearse(&run, &held)?;
                input::count_letters(&targets, &progress)?
            }
        };
        default_db_size(&mut run.params, letters);
    }

    progress.start("screening", input::total_size(streamed));
    let keep = Keep { text: args.binning.writes_records(), ..keep };
    let mut records: Box<dyn Source> = match streamed {
        [input] if let Some(stored) = stored => {
            let mut reader = input.open(keep, &progress)?.with_stored_text();
            stored.check(reader.form()?, input)?;
            binner.write_header(reader.header())?;
            match args.binning.paired {
                true => Box::new(Paired::interleaved(reader, input.name())),
                false => Box::new(reader),
            }
        }
        _ if args.binning.paired => Box::new(Paired::open(streamed, keep, &progress)?),
        _ => Box::new(input::chain(streamed, keep, &progress)),
    };
    let summary = run.runner.screen(&run.params, &held, &mut records, &mut binner)?;
    binner.finish()?;
    if args.keep_unmapped && references.is_none() {
        hits.add_unmapped(held.batch())?;
    }
    run.finish(hits, &summary)
}

/// With `--self` the one input is held, and stands on both sides.
fn run_all_pairs(args: Args) -> Result<(), Failure> {
    if args.binning.paired {
        return Err(Failure::usage("--self cannot go with --paired"));
    }
    if let Some(stored) = args.binning.stored_form(1)? {
        return Err(Failure::usage(format!("--self cannot write {} records", stored.name())));
    }
    let options = args.run.read_options();
    let inputs = Input::find_all(&args.targets, Side::Queries, &options)?;
    let mut run = Run::start(args.run, options, inputs.iter())?;
    run.runner.name_sets(input::only_set(&inputs), None);
    let mut keep = Keep { text: args.binning.writes_records(), ..run.keep_of_queries() };
    keep.descriptions |= run.keep_of_targets().descriptions;
    let set = hold(&inputs, keep, &run)?;

    let references = (run.params.stream == Some(Side::Queries)).then(|| set.batch());
    let mut hits = open_hits(&mut run, references, false, args.keep_unmapped)?;
    let mut binner =
        Binner::new(&args.binning, &run.params, set.batch(), &mut run.outputs, &mut hits)?;
    run.outputs.guard();
    if run.lacks_db_size() {
        default_db_size(&mut run.params, set.batch().letters().len() as u64);
    }
    run.report.progress.start("screening", None);
    let summary = run.runner.all_pairs(&run.params, &set, &mut binner)?;
    binner.finish()?;
    if args.keep_unmapped && references.is_none() {
        hits.add_unmapped(set.batch())?;
    }
    run.finish(hits, &summary)
}

/// `references` are the targets, if the queries stream.
fn open_hits(
    run: &mut Run,
    references: Option<&Batch>,
    paired: bool,
    unmapped: bool,
) -> Result<Writer<Encoder<Output>>, Failure> {
    if unmapped && run.hits.format() != Format::Sam {
        return Err(Failure::usage(
            "--keep-unmapped is for --format sam; --unmatched writes the records without a hit",
        ));
    }
    let mut hits = run.hits.open(&mut run.outputs, references)?;
    if references.is_some() {
        hits.show_reads(StreamedReads { paired, unmapped, hits_come_last: run.params.best });
    }
    Ok(hits)
}

fn hold(inputs: &[Input], keep: Keep, run: &Run) -> Result<Arc<Set>, Failure> {
    let progress = &run.report.progress;
    progress.start("loading", input::total_size(inputs));
    let mut records = input::chain(inputs, keep, progress);
    let mut batch = records.read_all()?;
    batch.origin = inputs.iter().map(Input::name).collect::<Vec<_>>().join(", ").into();
    for warning in records.take_warnings() {
        tracing::warn!("{warning}");
    }
    if batch.is_empty() {
        // After a failed export, every read would pass as unmatched.
        tracing::warn!("{}: there are no sequences, so nothing can match", batch.origin);
    }
    Ok(Set::new(batch))
}

/// Screens no targets, so that bad parameters are refused before a long count and not after it.
fn rehearse(run: &Run, queries: &Arc<Set>) -> Result<(), Failure> {
    let mut params = run.params.clone();
    params.db_size = Some(1);
    let mut nowhere = Writer::new(run.hits.format(), io::sink(), WriterOptions::default());
    run.runner.screen(&params, queries, &mut Batch::default(), &mut nowhere).map(drop)
}
