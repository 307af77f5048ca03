//! `swsieve align`: query i against target i.

use std::{path::PathBuf, slice};

use swsieve_engine::default_db_size;
use swsieve_proto::Side;

use crate::{
    failure::Failure,
    input::{self, Input},
    run::{Run, RunArgs},
};

const EXAMPLES: &str = "\
Examples:
  swsieve align human.fa orangutan.fa --format pretty
  swsieve align GATTACAGATTACA GATTACATTACA --mode global";

/// The arguments of `swsieve align`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_selection)]
pub struct Args {
    /// The first of each pair: a file, - for standard input, or a sequence
    queries: PathBuf,

    /// The second of each pair, likewise
    targets: PathBuf,

    #[command(flatten)]
    run: RunArgs,
}

/// Every pair gets its row, so the options that choose among hits are refused here.
fn hide_selection(option: clap::Arg) -> clap::Arg {
    let applies = ["no_traceback", "db_size"].contains(&option.get_id().as_str());
    match option.get_help_heading() {
        Some("Which hits") if applies => option.help_heading("Output"),
        Some("Which hits") => option.hide(true),
        _ => option,
    }
}

/// Aligns the pairs and writes their rows.
pub fn run(args: Args) -> Result<(), Failure> {
    let options = args.run.read_options();
    let inputs = [
        Input::find(&args.queries, Side::Queries, &options)?,
        Input::find(&args.targets, Side::Targets, &options)?,
    ];
    let [queries, targets] = &inputs;
    let mut run = Run::start(args.run, options, inputs.iter())?;
    let progress = run.report.progress.clone();
    let mut hits = run.hits.open(&mut run.outputs, None)?;
    run.outputs.guard();
    if run.lacks_db_size() {
        let letters = input::count_letters(slice::from_ref(targets), &progress)?;
        default_db_size(&mut run.params, letters);
    }

    progress.start("aligning", input::total_size(&inputs));
    let mut queries = queries.open(run.keep_of_queries(), &progress)?;
    let mut targets = targets.open(run.keep_of_targets(), &progress)?;
    let summary = run.runner.align(&run.params, &mut queries, &mut targets, &mut hits)?;
    run.finish(hits, &summary)
}
