//! `swsieve pcr`: the products of primer pairs, from their sites as a screen finds them.

mod amplifier;
mod primers;
mod products;

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};
use indicatif::HumanCount;
use swsieve_engine::{Set, read_options};
use swsieve_formats::{Keep, Source};
use swsieve_proto::{Alphabet, Params, Side};

use self::{amplifier::Amplifier, primers::Primers};
use crate::{
    failure::Failure,
    input::{self, Input},
    output::{Outputs, extension},
    report::Report,
    runner::{Runner, RunnerArgs},
};

const EXAMPLES: &str = "\
Examples:
  swsieve pcr -p pairs.tsv genome.fa
  swsieve pcr -p primer.bed genomes.fa.gz --max-product 600 --format fasta
  swsieve pcr -p pairs.xlsx plasmid.gb --circular --max-edits 3";

const MAX_MISMATCHES: f64 = 2.0;

/// The arguments of `swsieve pcr`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Rows of name, forward primer and reverse primer, or an ARTIC primer.bed; all 5' to 3'
    #[arg(short, long, value_name = "FILE")]
    primers: PathBuf,

    /// The templates: files, - for standard input, or a sequence
    #[arg(required = true)]
    targets: Vec<PathBuf>,

    /// The longest product, primers included
    #[arg(long, value_name = "BASES", default_value_t = 3000, value_parser = clap::value_parser!(u64).range(1..))]
    max_product: u64,

    /// The most mismatches in a primer's site, or below 1 a share of its length (default: 2)
    #[arg(long, value_name = "K", conflicts_with = "max_edits")]
    max_mismatches: Option<f64>,

    /// The same for mismatches, insertions and deletions together
    #[arg(long, value_name = "K")]
    max_edits: Option<f64>,

    /// So many bases at a primer's 3' end must match exactly
    #[arg(long, value_name = "N", default_value_t = 3)]
    exact_end: u32,

    /// The targets are circles, so a product may cross the origin
    #[arg(long)]
    circular: bool,

    /// The column of the primers' table that names the pairs: a heading, or a number from 1
    #[arg(long, value_name = "COLUMN", help_heading = "Tables")]
    name_column: Option<String>,

    /// Its columns of forward and reverse primers, with a comma between them
    #[arg(long, value_name = "COLUMNS", help_heading = "Tables")]
    sequence_column: Option<String>,

    /// How products are written (default: as the extension of --output says, else tsv)
    #[arg(long, help_heading = "Output")]
    format: Option<ProductFormat>,

    /// Write the products to this file, compressed by its extension
    #[arg(short, long, value_name = "FILE", default_value = "-", value_hint = ValueHint::FilePath, help_heading = "Output")]
    output: PathBuf,

    /// Show no progress and no summary; warnings and errors still show
    #[arg(long, help_heading = "Output")]
    quiet: bool,

    #[command(flatten)]
    runner: RunnerArgs,
}

/// How products are written.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ProductFormat {
    Tsv,
    Bed,
    Fasta,
}

impl Args {
    /// Those of the screen for the primers' sites.
    fn params(&self) -> Params {
        let mut params = Params::default();
        params.alphabet = Some(Alphabet::Dna);
        params.max_edits = self.max_edits;
        params.max_mismatches =
            self.max_edits.is_none().then(|| self.max_mismatches.unwrap_or(MAX_MISMATCHES));
        params.exact_end = Some(self.exact_end).filter(|&letters| letters > 0);
        (params.overlapping, params.circular) = (true, self.circular);
        params
    }

    fn format(&self) -> Result<ProductFormat, Failure> {
        Ok(match (self.format, extension(&self.output).as_deref()) {
            (Some(format), _) => format,
            (_, Some("bed")) => ProductFormat::Bed,
            (_, Some("fa" | "fasta" | "fna" | "fas")) => ProductFormat::Fasta,
            (
                _,
                Some(
                    "csv" | "xlsx" | "json" | "jsonl" | "sam" | "bam" | "paf" | "fq" | "fastq"
                    | "gb",
                ),
            ) => {
                return Err(Failure::usage(format!(
                    "{}: products are written as .tsv, .bed or .fasta. To keep the name, give --format",
                    self.output.display()
                )));
            }
            _ => ProductFormat::Tsv,
        })
    }
}

/// Finds the products and writes them.
pub fn run(args: Args) -> Result<(), Failure> {
    let (params, format) = (args.params(), args.format()?);
    let mut of_primers = params.clone();
    (of_primers.name_column, of_primers.sequence_column) = (args.name_column, args.sequence_column);
    let options = read_options(&of_primers);
    let sheet = Input::find(&args.primers, Side::Queries, &options)?;
    let targets = Input::find_all(&args.targets, Side::Targets, &read_options(&params))?;
    let paths = input::paths([&sheet].into_iter().chain(&targets))?;
    let report = Report::new(args.quiet);
    let mut runner = Runner::new(args.runner)?;
    let (workers, progress) = (runner.workers(), report.progress.clone());
    let mut outputs = Outputs::new(paths, &progress).with_workers(&workers);
    input::share([&sheet].into_iter().chain(&targets), &workers);
    runner.find_sets([&sheet].into_iter().chain(&targets))?;
    runner.name_sets(None, input::only_set(&targets));

    let mut reader = sheet.open(Keep::default(), &progress)?;
    let rows = reader.read_sheet()?;
    reader.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let primers = Primers::new(rows, &sheet.name())?;

    let out = outputs.create(&args.output, "the products")?;
    let out = outputs.encoder(out, &args.output)?;
    outputs.guard();
    let mut amplifier = Amplifier::new(&primers, args.max_product, args.circular, format, out);
    progress.start("screening", input::total_size(&targets));
    let mut records = input::chain(&targets, Keep::default(), &progress);
    let summary =
        runner.screen(&params, &Set::new(primers.batch.clone()), &mut records, &mut amplifier)?;
    let (out, counts) = amplifier.finish()?;
    out.finish()?;
    outputs.commit()?;

    let (products, giving) =
        (counts.iter().sum(), counts.iter().filter(|&&count| count > 0).count());
    report.tell(&options.tables());
    report.tell(&[format!(
        "{} product{} from {giving} of {} primer pair{}, whose sites are:",
        HumanCount(products),
        if products == 1 { "" } else { "s" },
        counts.len(),
        if counts.len() == 1 { "" } else { "s" },
    )]);
    report.finish(&summary);
    Ok(())
}
