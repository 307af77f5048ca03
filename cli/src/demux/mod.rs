//! `swsieve demux`: assigns reads to samples by the barcodes near their ends.

mod assign;
mod closeness;
mod report;
mod rules;
mod samples;

use std::{fs, io::Write, path::PathBuf};

use clap::ValueHint;
use swsieve_engine::read_options;
use swsieve_formats::{Batch, Keep, Source};
use swsieve_proto::{Alphabet, Params, Side, Strands};

use self::{assign::Assigner, report::Tally, rules::Tuning, samples::Samples};
use crate::{
    binning::{MATE, Script, check_placeholders, distinct_names, fill, holds},
    failure::Failure,
    input::Input,
    output::compression,
    reads::{Form, Reads, Subread},
    runner::RunnerArgs,
};

const EXAMPLES: &str = "\
Examples:
  swsieve demux -b barcodes.fa -o 'out/{sample}.fq.gz' reads.fq.gz
  swsieve demux -b SampleSheet.csv -o 'out/{sample}_R{mate}.fq.gz' reads_1.fq.gz reads_2.fq.gz
  swsieve demux -b barcodes.tsv -o 'out/{sample}.bam' --json demux_mqc.json calls.bam";

const SAMPLE: &str = "{sample}";

/// The arguments of `swsieve demux`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// One or two barcodes for each sample: FASTA, a table or a sample sheet
    #[arg(short, long, value_name = "FILE")]
    barcodes: PathBuf,

    /// The reads, or two files of mates; - is standard input
    #[arg(required = true, num_args = 1..=2, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The one input holds both mates in turn
    #[arg(long)]
    interleaved: bool,

    /// Leave the barcodes on the reads
    #[arg(long)]
    no_trim: bool,

    #[command(flatten)]
    tuning: Tuning,

    /// The column of the barcodes' table that names the samples: a heading, or a number from 1
    #[arg(long, value_name = "COLUMN", help_heading = "Tables")]
    name_column: Option<String>,

    /// Its column of barcodes, or two with a comma between them
    #[arg(long, value_name = "COLUMNS", help_heading = "Tables")]
    sequence_column: Option<String>,

    /// Each sample's file, as in out/{sample}.fq.gz. {mate} becomes 1 and 2; without it, a file takes
    /// both mates
    #[arg(short, long, value_name = "PATTERN", value_hint = ValueHint::FilePath, help_heading = "Output")]
    output: PathBuf,

    /// Each sample's file of second reads, in place of {mate}
    #[arg(short, long, value_name = "PATTERN", value_hint = ValueHint::FilePath, help_heading = "Output")]
    paired_output: Option<PathBuf>,

    /// Write the counts as JSON, which MultiQC shows if the name ends in _mqc.json
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    json: Option<PathBuf>,

    /// Show no progress and no counts; warnings and errors still show
    #[arg(long, help_heading = "Output")]
    quiet: bool,

    #[command(flatten)]
    runner: RunnerArgs,
}

impl Args {
    fn is_paired(&self) -> bool {
        self.interleaved || self.inputs.len() == 2
    }

    /// Those of a sample's files: one, or one for each mate.
    fn patterns(&self) -> Result<Vec<PathBuf>, Failure> {
        let given: Vec<_> =
            [&self.output].into_iter().chain(&self.paired_output).cloned().collect();
        given.iter().try_for_each(|pattern| check_placeholders(pattern, &[SAMPLE, MATE]))?;
        let has_mate = given.iter().any(|pattern| holds(pattern, MATE));
        Err(Failure::usage(if !given.iter().all(|pattern| holds(pattern, SAMPLE)) {
            "an output needs {sample} in its name, as in 'out/{sample}.fq.gz'"
        } else if (has_mate || given.len() == 2) && !self.is_paired() {
            "{mate} and -p need two inputs, or --interleaved"
        } else if has_mate && given.len() == 2 {
            "give either {mate} or -p, not both"
        } else if has_mate {
            return Ok(["1", "2"].map(|mate| fill(&self.output, MATE, mate)).into());
        } else {
            return Ok(given);
        }))
    }
}

/// Assigns the reads and writes them.
pub fn run(args: Args) -> Result<(), Failure> {
    let patterns = args.patterns()?;
    let form = Form::of(patterns.iter(), !args.no_trim)?;
    let reads = Reads::find(&args.inputs, args.is_paired())?;
    let mut of_sheet = Params::default();
    (of_sheet.name_column, of_sheet.sequence_column) = (args.name_column, args.sequence_column);
    of_sheet.alphabet = Some(Alphabet::Dna);
    let options = read_options(&of_sheet);
    let sheet = Input::find(&args.barcodes, Side::Queries, &options)?;
    let mut job = reads.start(&[&sheet], args.runner, args.quiet)?;

    let mut reader = sheet.open(Keep::default(), &job.report.progress)?;
    let rows = reader.read_sheet()?;
    reader.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    job.report.tell(&options.tables());
    let samples = Samples::new(rows, &sheet.name(), args.tuning.strand == Strands::Both)?;
    let assigner = Assigner::new(&samples, &args.tuning, reads.mates());
    closeness::warn(&assigner, &job.runner)?;

    let (mut files, count) = (Vec::new(), samples.names.len() * patterns.len());
    // `unassigned` comes last among the samples, but must keep its name.
    let mut ids: Vec<&str> = samples.names.iter().map(String::as_str).collect();
    ids.rotate_right(1);
    let mut names = distinct_names(&ids, Script::Any);
    names.rotate_left(1);
    for (name, pattern) in names.iter().flat_map(|name| patterns.iter().map(move |own| (name, own)))
    {
        let path = fill(pattern, SAMPLE, name);
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder).map_err(|error| {
                Failure::run(format!("cannot make {}: {error}", folder.display()))
            })?;
        }
        let contents = format!("the reads of {name}");
        files.push(job.outputs.records(&path, &contents, compression(pattern), count)?);
    }
    let json = args.json.as_ref().map(|path| job.outputs.create(path, "the report")).transpose()?;
    job.outputs.guard();

    let split = |batch: &Batch| {
        let (mut texts, mut tally) = (vec![Vec::new(); count], Tally::new(&samples));
        let (calls, cut) = assigner.assign(&job.runner, batch)?;
        for (record, cut) in cut.into_iter().enumerate() {
            let (sample, mate) = (calls[record / reads.mates()], record % reads.mates());
            let subread = if args.no_trim { Subread::whole(batch, record) } else { cut };
            tally.count(sample, mate, subread.len());
            form.write(
                batch,
                subread,
                "",
                &mut texts[sample * patterns.len() + mate % patterns.len()],
            )?;
        }
        Ok((texts, tally))
    };
    let mut total = Tally::new(&samples);
    reads.process(&job, form, files, split, |(texts, tally), files| {
        total.add(&tally);
        files.iter_mut().zip(&texts).try_for_each(|(file, text)| file.write_all(text))
    })?;
    let json = json.map(|file| (file, total.json(&reads.name())));
    job.finish(json, (!args.quiet).then(|| total.table()), args.json.iter())
}
