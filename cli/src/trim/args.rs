//! The options of `swsieve trim`, which have cutadapt's names and defaults.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};

use super::{adapter::Tolerance, given::Given, lacking::Lacking};
use crate::{binning::check_placeholders, failure::Failure, runner::RunnerArgs};

const EXAMPLES: &str = "\
An ADAPTER is SEQ, ^SEQ or SEQ$ (anchored), FWD...REV (linked), name=SEQ, or file:FILE.

Examples:
  swsieve trim -a AGATCGGAAGAGC -q 20 -m 30 -o out.fq.gz in.fq.gz
  swsieve trim -a AGATCGGAAGAGC -A AGATCGGAAGAGC -o out_1.fq.gz -p out_2.fq.gz in_1.fq.gz in_2.fq.gz
  swsieve trim -g ^FORWARD...REVERSE --revcomp --discard-untrimmed -o amplicons.fq in.fq";

/// The arguments of `swsieve trim`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_override_self = true)]
pub struct Args {
    #[command(flatten)]
    pub(super) given: Given,

    #[command(flatten)]
    pub(super) lacking: Lacking,

    #[command(flatten)]
    pub(super) cuts: Cuts,

    #[command(flatten)]
    pub(super) filters: Filters,

    #[command(flatten)]
    pub(super) files: Files,

    /// Show no progress and no summary; warnings and errors still show
    #[arg(long, help_heading = "Output")]
    pub(super) quiet: bool,

    /// The same as --threads; 0 is one a core
    #[arg(
        short = 'j',
        long,
        value_name = "N",
        conflicts_with = "threads",
        help_heading = "Hardware"
    )]
    pub(super) cores: Option<usize>,

    #[command(flatten)]
    pub(super) runner: RunnerArgs,
}

/// What is cut off each read.
#[derive(clap::Args)]
#[command(next_help_heading = "Cutting")]
pub struct Cuts {
    /// The most edits for each letter of an adapter that a read holds; from 1 on, in a whole adapter
    #[arg(short = 'e', long, alias = "errors", value_name = "E", default_value_t = 0.1)]
    error_rate: f64,

    /// The fewest letters of an adapter that a read's end cuts off
    #[arg(short = 'O', long, value_name = "N", default_value_t = 3)]
    overlap: u32,

    /// Allow only mismatches in adapters
    #[arg(long)]
    no_indels: bool,

    /// Choose among anchored adapters by score, as among others, and not by their matching letters
    #[arg(long)]
    pub no_index: bool,

    /// Cut up to so many adapters off each read
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1)]
    pub times: u32,

    /// Also try each read's reverse complement, or the mates swapped, and write what fits better
    #[arg(long, alias = "rc")]
    pub revcomp: bool,

    /// First cut so many bases off the start, or if negative off the end
    #[arg(short = 'u', long, value_name = "N", allow_negative_numbers = true)]
    pub cut: Vec<i64>,

    /// The same for second reads
    #[arg(short = 'U', value_name = "N", allow_negative_numbers = true)]
    pub second_cut: Vec<i64>,

    /// Cut off ends of a lower quality, before adapters: the 3' end, or both
    #[arg(short, long, value_name = "[5',]3'", value_parser = cutoffs)]
    pub quality_cutoff: Option<[i32; 2]>,

    /// Other cutoffs for second reads
    #[arg(short = 'Q', value_name = "[5',]3'", value_parser = cutoffs)]
    pub second_quality_cutoff: Option<[i32; 2]>,

    /// A 3' cutoff that counts each G as poor, since two-colour sequencers call darkness so
    #[arg(long, value_name = "Q")]
    pub nextseq_trim: Option<u8>,

    /// The character code of quality 0
    #[arg(long, value_name = "N", default_value_t = 33)]
    pub quality_base: u8,
}

/// Which reads are dropped.
#[derive(clap::Args)]
#[command(next_help_heading = "Dropping")]
pub struct Filters {
    /// Drop reads that end up shorter; a second length is for second reads
    #[arg(short, long, value_name = "N[:N2]", value_parser = lengths)]
    pub minimum_length: Option<Lengths>,

    /// Drop reads that end up longer
    #[arg(short = 'M', long, value_name = "N[:N2]", value_parser = lengths)]
    pub maximum_length: Option<Lengths>,

    /// Drop reads with no adapter
    #[arg(long, alias = "trimmed-only")]
    pub discard_untrimmed: bool,

    /// Drop reads with an adapter
    #[arg(long, alias = "discard", conflicts_with = "discard_untrimmed")]
    pub discard_trimmed: bool,

    /// Which mates must fail for a pair to be dropped (default: any)
    #[arg(long, value_name = "MATES")]
    pub pair_filter: Option<PairFilter>,
}

/// A limit for each mate.
#[derive(Clone, Copy)]
pub struct Lengths {
    pub of_mates: [Option<usize>; 2],
    pub names_both: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum PairFilter {
    #[default]
    Any,
    Both,
    First,
}

/// What is read and written.
#[derive(clap::Args)]
pub struct Files {
    /// The reads, or two files of mates; - is standard input
    #[arg(required = true, num_args = 1.., value_name = "INPUT", help_heading = None::<&str>)]
    pub inputs: Vec<PathBuf>,

    /// Write the reads here, as FASTQ, FASTA or BAM and compressed by the name's ending
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    output: Option<PathBuf>,

    /// Write the second reads here
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    paired_output: Option<PathBuf>,

    /// A lone input, and a lone output, holds both mates in turn
    #[arg(long, help_heading = "Output")]
    interleaved: bool,

    /// Write a report in cutadapt's JSON format, which MultiQC shows
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    pub json: Option<PathBuf>,
}

impl Cuts {
    pub fn has_second(&self) -> bool {
        !self.second_cut.is_empty() || self.second_quality_cutoff.is_some()
    }

    /// That of an adapter with none of its own.
    pub fn tolerance(&self) -> Result<Tolerance, Failure> {
        let tolerance = Tolerance {
            edits: self.error_rate,
            min_overlap: self.overlap,
            allows_gaps: !self.no_indels,
        };
        tolerance.checked().map_err(Failure::usage)
    }
}

impl Filters {
    pub fn has_second(&self) -> bool {
        self.pair_filter.is_some()
    }
}

impl Files {
    /// Refuses files that do not suit it. `has_second` says whether another option is for pairs.
    pub fn is_paired(&self, has_second: bool) -> Result<bool, Failure> {
        let is_paired = has_second || self.interleaved || self.paired_output.is_some();
        Err(Failure::usage(match (self.inputs.len(), is_paired) {
            (3.., _) => "trim takes one file of reads, or two of mates",
            _ if self.interleaved => return Ok(true),
            (1, false) => return Ok(false),
            (1, true) => "-p, -A, -G, -U, -Q and --pair-filter need two inputs, or --interleaved",
            _ if self.output.is_some() && self.paired_output.is_some() => return Ok(true),
            _ => "two inputs are mates, which need both -o and -p, or --interleaved",
        }))
    }

    /// One, or one for each mate.
    pub fn outputs(&self) -> Result<Vec<PathBuf>, Failure> {
        let first = self.output.clone().unwrap_or_else(|| "-".into());
        let paths: Vec<_> = [first].into_iter().chain(self.paired_output.clone()).collect();
        match paths.iter().find(|path| check_placeholders(path, &[]).is_err()) {
            Some(path) => Err(Failure::usage(format!(
                "{}: trim fills in no {{name}}; swsieve demux writes a file for each barcode",
                path.display()
            ))),
            None => Ok(paths),
        }
    }
}

fn cutoffs(text: &str) -> Result<[i32; 2], String> {
    let (start, end) = text.split_once(',').unwrap_or(("0", text));
    let cutoff = |text: &str| text.parse::<u8>().map(i32::from);
    match (cutoff(start), cutoff(end)) {
        (Ok(start), Ok(end)) => Ok([start, end]),
        _ => Err("expected a quality, or two with a comma between them".into()),
    }
}

fn lengths(text: &str) -> Result<Lengths, String> {
    let (first, second) = text.split_once(':').unwrap_or((text, text));
    let length = |text: &str| (!text.is_empty()).then(|| text.parse()).transpose();
    match (length(first), length(second)) {
        (Ok(first), Ok(second)) if first.or(second).is_some() => {
            Ok(Lengths { of_mates: [first, second], names_both: text.contains(':') })
        }
        _ => Err("expected a length, or two with a colon between them".into()),
    }
}
